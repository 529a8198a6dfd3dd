import { serve } from "../workers.ts";
import { openWorkspaces } from "./workspaces.ts";

serve(openWorkspaces);
