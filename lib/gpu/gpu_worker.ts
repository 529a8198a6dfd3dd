import { SOLVING } from "../solver/codecs.ts";
import { serve } from "../workers.ts";
import { openWorkspaces } from "./workspaces.ts";

serve(openWorkspaces, SOLVING);
