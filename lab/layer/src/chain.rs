//! The loader's interface to a layer: how to find the next layer, and the state behind a handle.

use ash::vk::{self, Handle};
use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_void};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{mem, ptr, slice};

/// `VkNegotiateLayerInterface`.
#[repr(C)]
pub struct Negotiation {
    structure_type: u32,
    next: *mut c_void,
    version: u32,
    instance_lookup: Option<vk::PFN_vkGetInstanceProcAddr>,
    device_lookup: Option<vk::PFN_vkGetDeviceProcAddr>,
    physical_device_lookup: *const c_void,
}

impl Negotiation {
    /// Hands the loader a layer's two look-up functions.
    pub fn accept(
        &mut self,
        instance_lookup: vk::PFN_vkGetInstanceProcAddr,
        device_lookup: vk::PFN_vkGetDeviceProcAddr,
    ) -> vk::Result {
        if self.version < 2 {
            return vk::Result::ERROR_INITIALIZATION_FAILED;
        }
        self.version = 2;
        self.instance_lookup = Some(instance_lookup);
        self.device_lookup = Some(device_lookup);
        self.physical_device_lookup = ptr::null();
        vk::Result::SUCCESS
    }
}

/// The start of both `VkLayerInstanceCreateInfo` and `VkLayerDeviceCreateInfo`.
#[repr(C)]
struct LoaderInfo {
    structure_type: vk::StructureType,
    next: *mut LoaderInfo,
    function: u32,
    link: *const Link,
}

/// `VkLayerDeviceLink`, or `VkLayerInstanceLink` if `device_lookup` is left alone.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Link {
    next: *const Link,
    pub instance_lookup: vk::PFN_vkGetInstanceProcAddr,
    pub device_lookup: Option<vk::PFN_vkGetDeviceProcAddr>,
}

/// Takes this layer's link out of a create info's chain, which leaves the next layer's in its place.
///
/// # Safety
///
/// `chain` is the `pNext` that the loader passed to `vkCreateInstance` or `vkCreateDevice`.
pub unsafe fn take_link(chain: *const c_void, structure_type: vk::StructureType) -> Link {
    const LINK_INFO: u32 = 0;
    let mut info = chain.cast::<LoaderInfo>().cast_mut();
    // SAFETY: every structure starts with a type and a pointer, and the loader always adds a link.
    unsafe {
        while (*info).structure_type != structure_type || (*info).function != LINK_INFO {
            info = (*info).next;
        }
        let link = *(*info).link;
        (*info).link = link.next;
        link
    }
}

/// The instance commands of the next layer. They are looked up while the instance is made: after
/// that, the end of the chain answers with the commands at its start.
pub struct NextInstance {
    pub commands: ash::Instance,
    pub surface: ash::khr::surface::InstanceFn,
    pub tools: ash::ext::tooling_info::InstanceFn,
    pub debug_utils: ash::ext::debug_utils::InstanceFn,
    lookup: vk::PFN_vkGetInstanceProcAddr,
}

impl NextInstance {
    /// Calls the next layer's `vkCreateInstance`.
    ///
    /// # Safety
    ///
    /// The arguments are those of a layer's `vkCreateInstance`.
    pub unsafe fn create(
        info: &vk::InstanceCreateInfo,
        allocator: *const vk::AllocationCallbacks,
        instance: *mut vk::Instance,
    ) -> Result<Self, vk::Result> {
        // SAFETY: the command's contract; a look-up gives a function of the type that it names.
        unsafe {
            let link = take_link(info.p_next, vk::StructureType::LOADER_INSTANCE_CREATE_INFO);
            let lookup = link.instance_lookup;
            let create: vk::PFN_vkCreateInstance =
                typed(lookup(vk::Instance::null(), c"vkCreateInstance".as_ptr()));
            create(info, allocator, instance).result()?;
            let find = |name: &CStr| or_extension(name, |name| lookup(*instance, name.as_ptr()));
            Ok(Self {
                commands: ash::Instance::load_with(find, *instance),
                surface: ash::khr::surface::InstanceFn::load(find),
                tools: ash::ext::tooling_info::InstanceFn::load(find),
                debug_utils: ash::ext::debug_utils::InstanceFn::load(find),
                lookup,
            })
        }
    }

    pub fn find(&self, name: &CStr) -> vk::PFN_vkVoidFunction {
        // SAFETY: this value is dropped with its instance.
        unsafe { (self.lookup)(self.commands.handle(), name.as_ptr()) }
    }

    /// Calls the next layer's `vkCreateDevice`.
    ///
    /// # Safety
    ///
    /// The arguments are those of a layer's `vkCreateDevice`, for a device of this instance.
    pub unsafe fn create_device(
        &self,
        physical: vk::PhysicalDevice,
        info: &vk::DeviceCreateInfo,
        allocator: *const vk::AllocationCallbacks,
        device: *mut vk::Device,
    ) -> Result<NextDevice, vk::Result> {
        // SAFETY: the command's contract; a look-up gives a function of the type that it names.
        unsafe {
            let link = take_link(info.p_next, vk::StructureType::LOADER_DEVICE_CREATE_INFO);
            let lookup = link.device_lookup.ok_or(vk::Result::ERROR_INITIALIZATION_FAILED)?;
            let create: vk::PFN_vkCreateDevice =
                typed((link.instance_lookup)(self.commands.handle(), c"vkCreateDevice".as_ptr()));
            create(physical, info, allocator, device).result()?;
            let find = |name: &CStr| or_extension(name, |name| lookup(*device, name.as_ptr()));
            Ok(NextDevice { commands: ash::Device::load_with(find, *device), lookup })
        }
    }
}

/// The device commands of the next layer.
pub struct NextDevice {
    pub commands: ash::Device,
    lookup: vk::PFN_vkGetDeviceProcAddr,
}

impl NextDevice {
    pub fn find(&self, name: &CStr) -> vk::PFN_vkVoidFunction {
        // SAFETY: this value is dropped with its device.
        unsafe { (self.lookup)(self.commands.handle(), name.as_ptr()) }
    }

    /// The command called `name`, or its `KHR` twin.
    ///
    /// # Safety
    ///
    /// `F` is that command's type, and the device has the command.
    pub unsafe fn command<F: Copy>(&self, name: &CStr) -> F {
        // SAFETY: the caller's promise.
        unsafe { typed(self.find(name).or_else(|| self.find(&with_suffix(name)))) }
    }
}

/// A program for an older Vulkan reaches promoted commands by their `KHR` names only.
fn or_extension(name: &CStr, find: impl Fn(&CStr) -> vk::PFN_vkVoidFunction) -> *const c_void {
    find(name).or_else(|| find(&with_suffix(name))).map_or(ptr::null(), |found| found as _)
}

fn with_suffix(name: &CStr) -> CString {
    CString::new([name.to_bytes(), b"KHR"].concat()).expect("a name has no zero byte")
}

/// A command's name without the `KHR` suffix, so that one hook serves both of its names.
pub fn base_name(name: &CStr) -> &str {
    let name = name.to_str().unwrap_or_default();
    name.strip_suffix("KHR").unwrap_or(name)
}

/// Gives a looked-up function its type.
///
/// # Safety
///
/// `F` is the function's pointer type.
unsafe fn typed<F: Copy>(function: vk::PFN_vkVoidFunction) -> F {
    // SAFETY: function pointers have one size.
    unsafe { mem::transmute_copy(&function.expect("the next layer has the command")) }
}

/// Erases a hook's type, as look-up functions return it.
macro_rules! hook {
    ($function:expr) => {{
        let address = $function as *const ();
        // SAFETY: the caller of a look-up function casts the result back before calling it.
        unsafe { std::mem::transmute::<*const (), ash::vk::PFN_vkVoidFunction>(address) }
    }};
}
pub(crate) use hook;

/// A layer's state for each instance or device.
///
/// A dispatchable handle points at the loader's table, which a device shares with its queues and
/// command buffers, and an instance with its physical devices. That address is the key.
pub struct Registry<T>(Mutex<BTreeMap<usize, Arc<T>>>);

impl<T> Registry<T> {
    pub const fn new() -> Self {
        Self(Mutex::new(BTreeMap::new()))
    }

    /// # Safety
    ///
    /// `handle` is a live dispatchable handle.
    pub unsafe fn insert(&self, handle: impl Handle, state: Arc<T>) {
        // SAFETY: the caller's promise.
        lock(&self.0).insert(unsafe { dispatch_key(handle) }, state);
    }

    /// # Safety
    ///
    /// `handle` is a live dispatchable handle.
    pub unsafe fn get(&self, handle: impl Handle) -> Arc<T> {
        // SAFETY: the caller's promise.
        lock(&self.0)[&unsafe { dispatch_key(handle) }].clone()
    }

    /// # Safety
    ///
    /// `handle` is null or a live dispatchable handle.
    pub unsafe fn remove(&self, handle: impl Handle + Copy) -> Option<Arc<T>> {
        // SAFETY: the caller's promise.
        (!handle.is_null()).then(|| lock(&self.0).remove(&unsafe { dispatch_key(handle) }))?
    }
}

/// # Safety
///
/// `handle` is a live dispatchable handle.
pub unsafe fn dispatch_key(handle: impl Handle) -> usize {
    // SAFETY: the caller's promise.
    unsafe { *(handle.as_raw() as *const usize) }
}

/// Locks past poison: a panic in a hook aborts the process in any case.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A Vulkan array, whose pointer may be null when it is empty.
///
/// # Safety
///
/// Unless `count` is 0, `first` points at that many values, which outlive the slice.
pub unsafe fn array<'a, T>(first: *const T, count: u32) -> &'a [T] {
    // SAFETY: the caller's promise.
    if count == 0 { &[] } else { unsafe { slice::from_raw_parts(first, count as usize) } }
}

/// The structure of type `T` in a `pNext` chain.
///
/// # Safety
///
/// `chain` is null or a valid chain that outlives the result.
pub unsafe fn extension<'a, T: vk::TaggedStructure>(chain: *const c_void) -> Option<&'a T> {
    let mut next = chain.cast::<vk::BaseInStructure>();
    // SAFETY: the caller's promise; a structure's tag gives its type.
    unsafe {
        while next.as_ref()?.s_type != T::STRUCTURE_TYPE {
            next = (*next).p_next;
        }
        next.cast::<T>().as_ref()
    }
}

/// The result code of a hook that used `?`.
pub fn code(result: Result<(), vk::Result>) -> vk::Result {
    result.err().unwrap_or(vk::Result::SUCCESS)
}
