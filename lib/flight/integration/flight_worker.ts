import { serve } from "../../base/threads/workers.ts";
import { flightsHere } from "./pool.ts";

serve(flightsHere);
