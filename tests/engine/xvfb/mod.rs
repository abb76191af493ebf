//! Swapchains on a real X server, which is asked what its windows show.

mod failures;
mod swapchains;

use std::rc::Rc;
use std::time::{Duration, Instant};

use fenceline::ash::khr::xcb_surface;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConfigureWindowAux, ConnectionExt, ImageFormat, WindowClass};
use x11rb::xcb_ffi::XCBConnection;

use crate::common::*;
use crate::scene::LONG;

const SIZE: [u32; 2] = [40, 30];

fn lab() -> Lab {
    Lab::new().display()
}

fn device() -> Device {
    Device::builder().presentation().build().unwrap()
}

#[derive(Clone)]
struct Window {
    connection: Rc<XCBConnection>,
    id: u32,
}

impl Window {
    /// Windows of different places do not cover each other.
    fn open(place: i16) -> Self {
        let (connection, screen) = XCBConnection::connect(None).unwrap();
        let (id, root) = (connection.generate_id().unwrap(), connection.setup().roots[screen].root);
        let ([width, height], class) = (SIZE.map(|edge| edge as u16), WindowClass::INPUT_OUTPUT);
        let settings = Default::default();
        connection
            .create_window(0, id, root, 500 * place, 0, width, height, 0, class, 0, &settings)
            .unwrap();
        connection.map_window(id).unwrap().check().unwrap();
        Self { connection: Rc::new(connection), id }
    }

    /// Callers drop the swapchain before the window.
    fn swapchain_with(&self, device: &Device, desc: SwapchainDesc) -> Result<Swapchain, RunError> {
        let info = vk::XcbSurfaceCreateInfoKHR::default()
            .connection(self.connection.get_raw_xcb_connection())
            .window(self.id);
        let surfaces = xcb_surface::Instance::new(device.entry(), device.instance());
        // SAFETY: the instance has XCB surfaces, and the window outlives the swapchain.
        unsafe { Swapchain::new(device, surfaces.create_xcb_surface(&info, None).unwrap(), desc) }
    }

    fn swapchain(&self, device: &Device) -> Swapchain {
        self.swapchain_with(device, SwapchainDesc::new(SIZE)).unwrap()
    }

    fn resize(&self, [width, height]: [u32; 2]) {
        let size = ConfigureWindowAux::new().width(width).height(height);
        self.connection.configure_window(self.id, &size).unwrap().check().unwrap();
    }

    /// Whether every pixel has the colour that [`paint`] gives for `number`.
    fn shows(&self, number: u32) -> bool {
        let size = self.connection.get_geometry(self.id).unwrap().reply().unwrap();
        let image = self.connection.get_image(
            ImageFormat::Z_PIXMAP,
            self.id,
            0,
            0,
            size.width,
            size.height,
            !0,
        );
        let [red, green, blue, _] = color(number).map(|channel| 255 * channel as u8);
        image.unwrap().reply().unwrap().data.chunks(4).all(|pixel| pixel[..3] == [blue, green, red])
    }

    #[track_caller]
    fn expect(&self, number: u32) {
        let start = Instant::now();
        while !self.shows(number) {
            assert!(start.elapsed() < LONG, "the window never showed colour {number}");
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

/// Seven colours in turn, none of them black.
fn color(number: u32) -> [f32; 4] {
    let bits = 1 + number % 7;
    [bits, bits >> 1, bits >> 2, 1].map(|bit| (bit & 1) as f32)
}

fn paint(frame: &mut Frame<'_>, swapchain: &Swapchain, number: u32) -> Result<Image, RunError> {
    let image = frame.swapchain(swapchain)?;
    frame.graphics("paint").clear_color(image, color(number));
    Ok(image)
}

#[track_caller]
fn show(executor: &mut Executor, swapchain: &Swapchain, number: u32) -> Submission {
    let mut frame = executor.frame();
    paint(&mut frame, swapchain, number).unwrap();
    executor.submit(frame).unwrap()
}
