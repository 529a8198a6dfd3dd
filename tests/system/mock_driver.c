// A Vulkan driver that is lavapipe, but poses as a hardware GPU, and fails as MOCK_FAULT says:
//
//   open     it cannot be opened
//   compile  it crashes while it compiles a kernel
//   idle     it runs no dispatch
//   submit   it is lost, and says so when work is submitted
//   wait     it is lost, and says so when the host waits for it
//   second   it can be opened once, as long as the file MOCK_FILE is not there, which it then creates
//
// With MOCK_FILE, `submit` and `wait` strike only once that file is there.
#define _GNU_SOURCE
#define VK_NO_PROTOTYPES
#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>
#include <vulkan/vulkan.h>

static PFN_vkGetDeviceProcAddr real_vkGetDeviceProcAddr;
static PFN_vkGetPhysicalDeviceProperties real_vkGetPhysicalDeviceProperties;
static PFN_vkGetPhysicalDeviceProperties2 real_vkGetPhysicalDeviceProperties2;
static PFN_vkCreateDevice real_vkCreateDevice;
static PFN_vkCreateComputePipelines real_vkCreateComputePipelines;
static PFN_vkCmdDispatch real_vkCmdDispatch;
static PFN_vkQueueSubmit real_vkQueueSubmit;
static PFN_vkWaitSemaphores real_vkWaitSemaphores;

static void *lavapipe(const char *name) { return dlsym(dlopen("libvulkan_lvp.so", RTLD_NOW), name); }

static int has(const char *fault) {
  return getenv("MOCK_FAULT") && !strcmp(getenv("MOCK_FAULT"), fault);
}

static int is_lost_in(const char *fault) {
  return has(fault) && (!getenv("MOCK_FILE") || !access(getenv("MOCK_FILE"), F_OK));
}

static void pose(VkPhysicalDeviceProperties *properties) {
  properties->deviceType = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;
  strcpy(properties->deviceName, "Mock GPU");
}

static void mock_vkGetPhysicalDeviceProperties(VkPhysicalDevice device, VkPhysicalDeviceProperties *out) {
  real_vkGetPhysicalDeviceProperties(device, out);
  pose(out);
}

static void mock_vkGetPhysicalDeviceProperties2(VkPhysicalDevice device, VkPhysicalDeviceProperties2 *out) {
  real_vkGetPhysicalDeviceProperties2(device, out);
  pose(&out->properties);
}

static VkResult mock_vkCreateDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo *info,
                                    const VkAllocationCallbacks *allocator, VkDevice *device) {
  // Drivers and layers do print to the standard output.
  puts("Mock GPU: opening");
  fflush(stdout);
  if (has("open")) return VK_ERROR_DEVICE_LOST;
  if (has("second") && open(getenv("MOCK_FILE"), O_CREAT | O_EXCL, 0600) < 0) {
    return VK_ERROR_OUT_OF_DEVICE_MEMORY;
  }
  return real_vkCreateDevice(physical, info, allocator, device);
}

static VkResult mock_vkCreateComputePipelines(VkDevice device, VkPipelineCache cache, uint32_t count,
                                              const VkComputePipelineCreateInfo *infos,
                                              const VkAllocationCallbacks *allocator, VkPipeline *out) {
  if (has("compile")) {
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    signal(SIGSEGV, SIG_DFL);
    raise(SIGSEGV);
  }
  return real_vkCreateComputePipelines(device, cache, count, infos, allocator, out);
}

static void mock_vkCmdDispatch(VkCommandBuffer commands, uint32_t x, uint32_t y, uint32_t z) {
  if (!has("idle")) real_vkCmdDispatch(commands, x, y, z);
}

static VkResult mock_vkQueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *infos, VkFence fence) {
  return is_lost_in("submit") ? VK_ERROR_DEVICE_LOST : real_vkQueueSubmit(queue, count, infos, fence);
}

static VkResult mock_vkWaitSemaphores(VkDevice device, const VkSemaphoreWaitInfo *info, uint64_t timeout) {
  VkResult result = real_vkWaitSemaphores(device, info, timeout);
  return is_lost_in("wait") ? VK_ERROR_DEVICE_LOST : result;
}

static PFN_vkVoidFunction mock_vkGetDeviceProcAddr(VkDevice device, const char *name);

#define REPLACE(function)                                          \
  if (!strcmp(name, #function) || !strcmp(name, #function "KHR")) { \
    real_##function = (PFN_##function)found;                       \
    return (PFN_vkVoidFunction)mock_##function;                    \
  }

static PFN_vkVoidFunction replaced(const char *name, PFN_vkVoidFunction found) {
  if (!found) return NULL;
  REPLACE(vkGetDeviceProcAddr)
  REPLACE(vkGetPhysicalDeviceProperties)
  REPLACE(vkGetPhysicalDeviceProperties2)
  REPLACE(vkCreateDevice)
  REPLACE(vkCreateComputePipelines)
  REPLACE(vkCmdDispatch)
  REPLACE(vkQueueSubmit)
  REPLACE(vkWaitSemaphores)
  return found;
}

static PFN_vkVoidFunction mock_vkGetDeviceProcAddr(VkDevice device, const char *name) {
  return replaced(name, real_vkGetDeviceProcAddr(device, name));
}

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name) {
  return replaced(name, ((PFN_vkGetInstanceProcAddr)lavapipe(__func__))(instance, name));
}

PFN_vkVoidFunction vk_icdGetPhysicalDeviceProcAddr(VkInstance instance, const char *name) {
  return replaced(name, ((PFN_vkGetInstanceProcAddr)lavapipe(__func__))(instance, name));
}

VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
  return ((VkResult(*)(uint32_t *))lavapipe(__func__))(version);
}
