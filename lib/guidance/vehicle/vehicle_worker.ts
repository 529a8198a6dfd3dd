import { serve } from "../../base/threads/workers.ts";
import { vehiclesHere } from "./pool.ts";

serve(vehiclesHere);
