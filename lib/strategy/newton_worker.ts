import { serve } from "../workers.ts";
import { finisherHere } from "./stubborn_cases.ts";

serve(finisherHere);
