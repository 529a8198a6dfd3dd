import { serve } from "../../base/threads/workers.ts";
import { finisherHere } from "./stubborn_cases.ts";

serve(finisherHere);
