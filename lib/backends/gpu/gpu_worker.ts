import { SOLVING } from "../../methods/scp/codecs.ts";
import { serve } from "../../base/threads/workers.ts";
import { openWorkspaces } from "./workspaces.ts";

serve(openWorkspaces, SOLVING);
