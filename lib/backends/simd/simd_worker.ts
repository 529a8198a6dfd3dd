import { SOLVING } from "../../methods/scp/codecs.ts";
import { serve } from "../../base/threads/workers.ts";
import { openLanes } from "./lanes.ts";

serve(openLanes, SOLVING);
