import { serve } from "../workers.ts";
import { flightsHere } from "./pool.ts";

serve(flightsHere);
