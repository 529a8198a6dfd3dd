# Vulkan does not heed CUDA_VISIBLE_DEVICES. SOFTLAND_GPU tells Softland that the GPU is surely its own.
given=${CUDA_VISIBLE_DEVICES:-${ROCR_VISIBLE_DEVICES:-${SLURM_JOB_GPUS:-}}}
if [ -n "$given" ]; then
  visible=$(nvidia-smi --list-gpus 2>/dev/null | grep -c '^GPU')
  if [ "$visible" = 0 ]; then
    for node in /dev/dri/renderD*; do
      if (: <"$node") 2>/dev/null; then visible=$((visible + 1)); fi
    done
  fi
  if [ "$visible" -gt 0 ] && [ "$visible" -le "$(echo "$given" | tr , '\n' | wc -l)" ]; then
    export SOFTLAND_GPU=confined
  elif bus=$(nvidia-smi --id="${given%%,*}" --query-gpu=pci.bus_id --format=csv,noheader 2>/dev/null); then
    # Mesa's device-selection layer, where it is installed, puts the GPU at this address first.
    DRI_PRIME=pci-$(echo "$bus" | sed 's/^0000\(....:\)/\1/' | tr 'A-F:.' 'a-f__')
    export DRI_PRIME
  fi
fi
