//! Finds a Vulkan loader, a driver and a current validation layer.

use crate::Error;
use crate::launch::{VALIDATION_LAYER, json_string, write_layer_manifest};
use ash::vk;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::str::FromStr;
use std::sync::OnceLock;
use std::{env, fmt, fs};

/// Older validation layers miss hazards between queues, and report false ones.
const OLDEST_VALIDATION: [u32; 3] = [1, 4, 313];
/// Where `chromium-common` puts its loader, drivers and layer, from the root of the file system.
const BUNDLE: &str = "usr/lib/chromium";
const DATA_DIRECTORIES: [&str; 3] = ["/usr/local/share", "/usr/share", "/etc"];

/// A Vulkan driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Driver {
    /// Whatever the loader finds by itself, which `VK_DRIVER_FILES` can narrow.
    Machine,
    /// Mesa's software driver.
    Lavapipe,
    /// Google's software driver, which also has headless surfaces and semaphore file descriptors.
    SwiftShader,
    /// Executes nothing. It always shows its own queues.
    Null,
}

impl Driver {
    /// The environment variable that overrides [`Tools::default_driver`].
    pub const VARIABLE: &str = "FENCELINE_LAB_DRIVER";
}

impl fmt::Display for Driver {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Driver {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let all = [Self::Machine, Self::Lavapipe, Self::SwiftShader, Self::Null];
        all.into_iter().find(|driver| driver.to_string().eq_ignore_ascii_case(text)).ok_or_else(
            || format!("`{text}` is not a driver: use machine, lavapipe, swiftshader or null"),
        )
    }
}

/// The parts of Vulkan on this machine: installed ones first, then those under
/// [`Tools::fetch_directory`]. Setting `FENCELINE_LAB_IGNORE_SYSTEM` hides the installed ones.
#[derive(Clone, Debug)]
pub struct Tools {
    use_system: bool,
}

enum Validation {
    /// A library without a manifest.
    Library(PathBuf),
    /// The directory of an installed layer's manifest.
    Installed(PathBuf),
}

impl Tools {
    /// The tools that the environment allows.
    pub fn find() -> Self {
        Self { use_system: env::var_os("FENCELINE_LAB_IGNORE_SYSTEM").is_none() }
    }

    /// Where `cargo xtask` unpacks Debian's packages.
    pub fn fetch_directory() -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("target").join("vulkan")
    }

    /// The driver in [`Driver::VARIABLE`], or else the machine's own if it has Vulkan 1.3, or else
    /// SwiftShader.
    ///
    /// # Errors
    ///
    /// If the variable names no driver.
    pub fn default_driver(&self) -> Result<Driver, Error> {
        match env::var(Driver::VARIABLE) {
            Ok(name) => name.parse().map_err(Error::Setting),
            Err(_) if self.use_system && machine_has_device() => Ok(Driver::Machine),
            Err(_) => Ok(Driver::SwiftShader),
        }
    }

    /// Sets `command`'s environment so that it finds a loader and `driver`. It adds no layer.
    ///
    /// # Errors
    ///
    /// If either is missing.
    pub fn select_driver(&self, driver: Driver, command: &mut Command) -> Result<(), Error> {
        if !(self.use_system && machine_loader().is_some()) {
            let loader = self.bundled("libvulkan.so.1").ok_or(Error::Missing("Vulkan loader"))?;
            let inherited = env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
            let inherited = env::split_paths(&inherited).filter(|path| path != Path::new(""));
            let paths =
                env::join_paths(loader.parent().map(Path::to_owned).into_iter().chain(inherited));
            command
                .env("LD_LIBRARY_PATH", paths.map_err(|error| Error::Setting(error.to_string()))?);
        }
        let manifest = match driver {
            Driver::Machine => return Ok(()),
            Driver::Lavapipe => self.lavapipe().ok_or_else(|| {
                Error::Setting("found no lavapipe: install mesa-vulkan-drivers".into())
            })?,
            Driver::SwiftShader => {
                self.bundled("vk_swiftshader_icd.json").ok_or(Error::Missing("Vulkan driver"))?
            }
            Driver::Null => self.null_manifest()?,
        };
        // The second is the name that loaders before 1.3.207 know.
        command.env("VK_DRIVER_FILES", &manifest).env("VK_ICD_FILENAMES", &manifest);
        Ok(())
    }

    /// Where the validation layer is.
    ///
    /// # Errors
    ///
    /// If there is none, or only an old one.
    pub fn validation_layer(&self) -> Result<PathBuf, Error> {
        let (Validation::Library(path) | Validation::Installed(path)) = self.validation()?;
        Ok(path)
    }

    /// A directory with the validation layer's manifest, which is written in `scratch` if need be.
    pub(crate) fn validation_directory(&self, scratch: &Path) -> Result<PathBuf, Error> {
        let extensions = r#""instance_extensions": [
            {"name": "VK_EXT_debug_utils", "spec_version": "1"},
            {"name": "VK_EXT_layer_settings", "spec_version": "2"},
            {"name": "VK_EXT_validation_features", "spec_version": "2"}]"#;
        match self.validation()? {
            Validation::Installed(directory) => Ok(directory),
            Validation::Library(library) => {
                write_layer_manifest(scratch, VALIDATION_LAYER, &library, extensions)
            }
        }
    }

    fn validation(&self) -> Result<Validation, Error> {
        let is_current = |directory: &PathBuf| {
            fs::read_to_string(directory.join("VkLayer_khronos_validation.json"))
                .is_ok_and(|manifest| api_version(&manifest).as_slice() >= &OLDEST_VALIDATION[..])
        };
        let installed = self.layer_directories().into_iter().find(is_current);
        (self.bundled("libVkLayer_khronos_validation.so").map(Validation::Library))
            .or(installed.map(Validation::Installed))
            .ok_or(Error::Missing("current Khronos validation layer"))
    }

    fn layer_directories(&self) -> Vec<PathBuf> {
        if !self.use_system {
            return Vec::new();
        }
        let mut directories = Vec::new();
        for paths in ["VK_LAYER_PATH", "VK_ADD_LAYER_PATH"].into_iter().filter_map(env::var_os) {
            directories.extend(env::split_paths(&paths));
        }
        if let Some(sdk) = env::var_os("VULKAN_SDK").map(PathBuf::from) {
            directories.extend([sdk.join("share/vulkan/explicit_layer.d"), sdk.join("Bin")]);
        }
        directories
            .extend(DATA_DIRECTORIES.map(|at| Path::new(at).join("vulkan/explicit_layer.d")));
        directories
    }

    fn bundled(&self, file: &str) -> Option<PathBuf> {
        let roots = self.use_system.then(|| PathBuf::from("/")).into_iter();
        let roots = roots.chain([Self::fetch_directory()]);
        roots.map(|root| root.join(BUNDLE).join(file)).find(|path| path.exists())
    }

    fn lavapipe(&self) -> Option<PathBuf> {
        let names = [format!("lvp_icd.{}.json", env::consts::ARCH), "lvp_icd.json".into()];
        let directories = DATA_DIRECTORIES.map(|at| Path::new(at).join("vulkan/icd.d"));
        let mut paths = directories.iter().flat_map(|at| names.iter().map(|name| at.join(name)));
        paths.find(|path| self.use_system && path.exists())
    }

    /// The null driver comes without a manifest.
    fn null_manifest(&self) -> Result<PathBuf, Error> {
        let library = self.bundled("libVkICD_mock_icd.so").ok_or(Error::Missing("null driver"))?;
        let manifest = format!(
            r#"{{"file_format_version": "1.0.1",
                "ICD": {{"library_path": {}, "api_version": "1.4.313"}}}}"#,
            json_string(&library)
        );
        let directory = Self::fetch_directory();
        let path = directory.join("null_icd.json");
        // Renamed into place, since a test beside this one may be reading it.
        let write = || {
            fs::create_dir_all(&directory)?;
            let draft = tempfile::NamedTempFile::new_in(&directory)?;
            fs::write(&draft, manifest)?;
            draft.persist(&path).map_err(|error| error.error)
        };
        write().map_err(Error::while_trying(format!("write {}", path.display())))?;
        Ok(path)
    }
}

/// The numbers of a manifest's `api_version`, or none.
fn api_version(manifest: &str) -> Vec<u32> {
    let value = manifest.split('"').skip_while(|&text| text != "api_version").nth(2);
    value.unwrap_or_default().split('.').map_while(|part| part.parse().ok()).collect()
}

fn machine_loader() -> Option<&'static ash::Entry> {
    static LOADER: OnceLock<Option<ash::Entry>> = OnceLock::new();
    // SAFETY: loading the system's Vulkan loader runs only its own initializers.
    LOADER.get_or_init(|| unsafe { ash::Entry::load() }.ok()).as_ref()
}

fn machine_has_device() -> bool {
    static FOUND: OnceLock<bool> = OnceLock::new();
    *FOUND.get_or_init(|| {
        let Some(entry) = machine_loader() else { return false };
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let info = vk::InstanceCreateInfo::default().application_info(&application);
        // SAFETY: the instance is made, used and destroyed here.
        unsafe {
            let Ok(instance) = entry.create_instance(&info, None) else { return false };
            let found =
                instance.enumerate_physical_devices().unwrap_or_default().into_iter().any(|at| {
                    instance.get_physical_device_properties(at).api_version >= vk::API_VERSION_1_3
                });
            instance.destroy_instance(None);
            found
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_a_manifests_version() {
        let manifest = r#"{"file_format_version": "1.2.0", "layer": {"api_version" : "1.3.239"}}"#;
        assert_eq!(api_version(manifest), [1, 3, 239]);
        assert_eq!(api_version("{}"), []);
    }
}
