import { serve } from "../workers.ts";
import { openSlots } from "./slots.ts";

serve(openSlots);
