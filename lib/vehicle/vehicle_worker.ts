import { serve } from "../workers.ts";
import { vehiclesHere } from "./pool.ts";

serve(vehiclesHere);
