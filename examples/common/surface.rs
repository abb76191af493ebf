//! A window's Vulkan surface.

use std::ffi::CStr;

use fenceline::Device;
use fenceline::ash::vk;
use winit::raw_window_handle::{
    HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle,
};
use winit::window::Window;

use super::Result;

type Handles = (RawDisplayHandle, RawWindowHandle);

/// # Safety
/// The device was built for presentation, and the window outlives the surface.
pub unsafe fn create(device: &Device, window: &Window) -> Result<vk::SurfaceKHR> {
    let handles = (window.display_handle()?.as_raw(), window.window_handle()?.as_raw());
    #[cfg(target_os = "linux")]
    let handles = if missing(device, handles)?.is_some() { as_xcb(handles)? } else { handles };
    if let Some(extension) = missing(device, handles)? {
        let name = device.name();
        return Err(
            format!("{name} lacks {extension:?}; use a driver that can draw to windows").into()
        );
    }
    let (entry, instance) = (device.entry(), device.instance());
    // SAFETY: the caller's promise. Such a device has each surface extension that is available.
    Ok(unsafe { ash_window::create_surface(entry, instance, handles.0, handles.1, None) }?)
}

/// An extension that this kind of window needs, and that is not available.
fn missing(device: &Device, (display, _): Handles) -> Result<Option<&'static CStr>> {
    // SAFETY: the loader is loaded.
    let available = unsafe { device.entry().enumerate_instance_extension_properties(None) }?;
    let needed = ash_window::enumerate_required_extensions(display)?.iter();
    // SAFETY: these are ash's constant names.
    let mut needed = needed.map(|&name| unsafe { CStr::from_ptr(name) });
    Ok(needed.find(|&name| available.iter().all(|it| it.extension_name_as_c_str() != Ok(name))))
}

/// winit gives Xlib's handles, and some drivers, such as SwiftShader, take only XCB's.
#[cfg(target_os = "linux")]
fn as_xcb(handles: Handles) -> Result<Handles> {
    use winit::raw_window_handle::{XcbDisplayHandle, XcbWindowHandle};

    let (RawDisplayHandle::Xlib(display), RawWindowHandle::Xlib(window)) = handles else {
        return Ok(handles);
    };
    let xlib = display.display.ok_or("the window has no display")?.as_ptr().cast();
    // SAFETY: the display is open, and owns the connection.
    let connection = unsafe { (x11_dl::xlib_xcb::Xlib_xcb::open()?.XGetXCBConnection)(xlib) };
    let display = XcbDisplayHandle::new(std::ptr::NonNull::new(connection), display.screen);
    let window = XcbWindowHandle::new(u32::try_from(window.window)?.try_into()?);
    Ok((display.into(), window.into()))
}
