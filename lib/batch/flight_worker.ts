import { serve } from "../workers.ts";
import { flightsHere } from "./flights.ts";

serve(flightsHere);
