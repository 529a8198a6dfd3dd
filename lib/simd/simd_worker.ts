import { SOLVING } from "../solver/codecs.ts";
import { serve } from "../workers.ts";
import { openLanes } from "./lanes.ts";

serve(openLanes, SOLVING);
