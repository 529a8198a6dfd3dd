import { serve } from "../workers.ts";
import { openLanes } from "./lanes.ts";

serve(openLanes);
