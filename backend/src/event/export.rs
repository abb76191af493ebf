//! Sharing an event with another device or process, through a handle of the operating system.

use ash::vk;

use super::SharedEvent;
use crate::error::{Called, Result};
use crate::timeline::create_timeline;
use crate::{Device, Features, RunError};

const HANDLE: vk::ExternalSemaphoreHandleTypeFlags = match cfg!(windows) {
    true => vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_WIN32,
    false => vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD,
};

const EXTENSION: Features = match cfg!(windows) {
    true => Features::EXTERNAL_SEMAPHORE_WIN32,
    false => Features::EXTERNAL_SEMAPHORE_FD,
};

impl Device {
    /// Whether shared events can be exported and imported. If not, [`SharedEvent::forward`] serves.
    pub fn can_export_events(&self) -> bool {
        use vk::ExternalSemaphoreFeatureFlags as F;
        let mut kind =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let info = vk::PhysicalDeviceExternalSemaphoreInfo::default()
            .handle_type(HANDLE)
            .push_next(&mut kind);
        let mut found = vk::ExternalSemaphoreProperties::default();
        // SAFETY: the call is core in Vulkan 1.1.
        unsafe {
            let (instance, physical) = (self.instance(), self.physical());
            instance.get_physical_device_external_semaphore_properties(physical, &info, &mut found);
        }
        self.features().contains(EXTENSION)
            && found.external_semaphore_features.contains(F::EXPORTABLE | F::IMPORTABLE)
    }
}

impl SharedEvent {
    /// An event at 0 that can be exported: as a file descriptor, or on Windows as a handle.
    ///
    /// # Errors
    /// [`RunError::Unsupported`] unless [`Device::can_export_events`].
    pub fn exportable(device: &Device, name: &str) -> Result<Self> {
        if !device.can_export_events() {
            return Err(RunError::Unsupported(format!(
                "shared event {name:?}: {} cannot share timeline semaphores by {EXTENSION}; give \
                 each device an event, and join them with `SharedEvent::forward`",
                device.name()
            )));
        }
        Ok(Self::from_parts(device, name, create_timeline(device, name, HANDLE)?, true, true))
    }

    fn check_exportable(&self) -> Result<()> {
        let remedy = format_args!("it cannot be exported; make it with `SharedEvent::exportable`");
        if self.core().exportable { Ok(()) } else { Err(self.core().misuse(remedy)) }
    }
}

#[cfg(unix)]
mod unix {
    use std::os::fd::{AsRawFd, FromRawFd, IntoRawFd, OwnedFd};

    use ash::khr::external_semaphore_fd;

    use super::*;

    impl SharedEvent {
        /// A new file descriptor for this [`exportable`](Self::exportable) event.
        pub fn export_fd(&self) -> Result<OwnedFd> {
            self.check_exportable()?;
            let calls =
                external_semaphore_fd::Device::new(self.device().instance(), self.device().raw());
            let info =
                vk::SemaphoreGetFdInfoKHR::default().semaphore(self.raw()).handle_type(HANDLE);
            // SAFETY: the semaphore was created for this handle type, and the descriptor is the caller's.
            unsafe { calls.get_semaphore_fd(&info).map(|fd| OwnedFd::from_raw_fd(fd)) }
                .called("vkGetSemaphoreFdKHR")
        }

        /// The event that `fd` was exported from.
        ///
        /// # Safety
        /// `fd` is a timeline semaphore's, from a device with the same driver and device UUIDs. The
        /// signals of all who share it keep its values growing, as for [`wrap`](Self::wrap).
        pub unsafe fn import_fd(device: &Device, name: &str, fd: OwnedFd) -> Result<Self> {
            let event = Self::exportable(device, name)?;
            let calls = external_semaphore_fd::Device::new(device.instance(), device.raw());
            let info = vk::ImportSemaphoreFdInfoKHR::default()
                .semaphore(event.raw())
                .handle_type(HANDLE)
                .fd(fd.as_raw_fd());
            // SAFETY: the caller's promise.
            unsafe { calls.import_semaphore_fd(&info) }.called("vkImportSemaphoreFdKHR")?;
            // The driver owns the descriptor once an import succeeds.
            let _ = fd.into_raw_fd();
            Ok(event)
        }
    }
}

#[cfg(windows)]
mod windows {
    use std::os::windows::io::{AsRawHandle, BorrowedHandle, FromRawHandle, OwnedHandle};

    use ash::khr::external_semaphore_win32;

    use super::*;

    impl SharedEvent {
        /// A new handle for this [`exportable`](Self::exportable) event. Vulkan allows one export of each.
        ///
        /// # Safety
        /// The event has not been exported before (VUID-VkSemaphoreGetWin32HandleInfoKHR-handleType-01127).
        pub unsafe fn export_handle(&self) -> Result<OwnedHandle> {
            self.check_exportable()?;
            let calls = external_semaphore_win32::Device::new(
                self.device().instance(),
                self.device().raw(),
            );
            let info = vk::SemaphoreGetWin32HandleInfoKHR::default()
                .semaphore(self.raw())
                .handle_type(HANDLE);
            // SAFETY: the semaphore was created for this handle type, and the handle is the caller's.
            unsafe {
                let handle = calls.get_semaphore_win32_handle(&info);
                Ok(
                    OwnedHandle::from_raw_handle(
                        handle.called("vkGetSemaphoreWin32HandleKHR")? as _
                    ),
                )
            }
        }

        /// The event that `handle` was exported from.
        ///
        /// # Safety
        /// `handle` is a timeline semaphore's, from a device with the same driver and device UUIDs. The
        /// signals of all who share it keep its values growing, as for [`wrap`](Self::wrap).
        pub unsafe fn import_handle(
            device: &Device,
            name: &str,
            handle: BorrowedHandle<'_>,
        ) -> Result<Self> {
            let event = Self::exportable(device, name)?;
            let calls = external_semaphore_win32::Device::new(device.instance(), device.raw());
            let info = vk::ImportSemaphoreWin32HandleInfoKHR::default()
                .semaphore(event.raw())
                .handle_type(HANDLE)
                .handle(handle.as_raw_handle() as _);
            // SAFETY: the caller's promise.
            unsafe { calls.import_semaphore_win32_handle(&info) }
                .called("vkImportSemaphoreWin32HandleKHR")?;
            Ok(event)
        }
    }
}
