//! NVIDIA's run-time compiler.
//!
//! cudarc finds it only on the library path, where a PyPI wheel is not. So it is loaded here.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::fmt;
use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};

use graftal_core::diagnostic::Diagnostic;
use libloading::Library;

use crate::driver::LEAST_MAJOR;

/// Names the folder that holds NVRTC, or that its wheel was installed into.
const FOLDER_VARIABLE: &str = "GRAFTAL_NVRTC";

/// Where the library is below a wheel's folder, or a toolkit's.
const SUBFOLDERS: &[&str] = &[
    "",
    "nvidia/cuda_nvrtc/lib",
    "nvidia/cuda_nvrtc/bin",
    "nvidia/cu13/lib",
    "lib",
    "lib64",
    "bin",
    "bin/x64",
];

const GET_NVRTC: &str = "run `pip install --target FOLDER nvidia-cuda-nvrtc-cu12` and set \
                         GRAFTAL_NVRTC=FOLDER, or install the CUDA toolkit";

/// IEEE arithmetic, and no fused multiply-add.
const OPTIONS: &[&str] =
    &["--std=c++17", "--fmad=false", "--ftz=false", "--prec-div=true", "--prec-sqrt=true"];

/// What to make, for an architecture such as 86.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Cubin(u32),
    /// The driver compiles it further, for this architecture or any later one.
    Ptx(u32),
}

impl Code {
    fn options(self) -> Vec<String> {
        let target = match self {
            Self::Cubin(architecture) => format!("--gpu-architecture=sm_{architecture}"),
            Self::Ptx(architecture) => format!("--gpu-architecture=compute_{architecture}"),
        };
        OPTIONS.iter().map(|&option| option.into()).chain([target]).collect()
    }
}

type Program = *mut c_void;
type Strings = *const *const c_char;
type GetSize = unsafe extern "C" fn(Program, *mut usize) -> c_int;
type GetBytes = unsafe extern "C" fn(Program, *mut c_char) -> c_int;

pub struct Nvrtc {
    version: [u32; 2],
    architectures: Vec<u32>,
    describe: unsafe extern "C" fn(c_int) -> *const c_char,
    create: unsafe extern "C" fn(
        *mut Program,
        *const c_char,
        *const c_char,
        c_int,
        Strings,
        Strings,
    ) -> c_int,
    compile: unsafe extern "C" fn(Program, c_int, Strings) -> c_int,
    destroy: unsafe extern "C" fn(*mut Program) -> c_int,
    log: (GetSize, GetBytes),
    ptx: (GetSize, GetBytes),
    cubin: (GetSize, GetBytes),
}

impl fmt::Debug for Nvrtc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "NVRTC {}.{}", self.version[0], self.version[1])
    }
}

fn file_name(major: u32) -> String {
    if cfg!(windows) { format!("nvrtc64_{major}0_0.dll") } else { format!("libnvrtc.so.{major}") }
}

/// The library stays loaded for the life of the process, as its own static data expects.
fn load(path: &Path) -> Result<&'static Library, libloading::Error> {
    // SAFETY: Loading NVIDIA's libraries has no precondition.
    unsafe { Library::new(path) }.map(|library| &*Box::leak(Box::new(library)))
}

/// NVRTC opens these by name alone, which outside the library path works only if they are loaded.
fn load_builtins(folder: &Path) {
    let prefix = format!("{DLL_PREFIX}nvrtc-builtins");
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with(&prefix) && name.contains(DLL_SUFFIX) && !name.contains(".alt") {
            _ = load(&entry.path());
        }
    }
}

fn unusable(path: &Path, cause: libloading::Error) -> Diagnostic {
    let detail = std::error::Error::source(&cause).map_or(cause.to_string(), ToString::to_string);
    Diagnostic::error(format!("{} is not a usable NVRTC: {detail}", path.display())).hint(GET_NVRTC)
}

impl Nvrtc {
    /// One whose code a driver of this major version runs: in the folder that `GRAFTAL_NVRTC` names,
    /// or else on the library path, or else in a toolkit.
    pub fn find(driver_major: u32) -> Result<Self, Diagnostic> {
        let folder = |name| std::env::var_os(name).filter(|it| !it.is_empty()).map(PathBuf::from);
        if let Some(folder) = folder(FOLDER_VARIABLE) {
            return Self::in_folder(&folder, driver_major);
        }
        let mut names = (LEAST_MAJOR..=driver_major).map(|major| PathBuf::from(file_name(major)));
        let mut toolkits = ["CUDA_PATH", "CUDA_HOME"]
            .into_iter()
            .filter_map(folder)
            .chain(["/usr/local/cuda", "/opt/cuda"].map(PathBuf::from));
        names
            .find_map(|name| Self::new(load(&name).ok()?).ok())
            .or_else(|| toolkits.find_map(|folder| Self::in_folder(&folder, driver_major).ok()))
            .ok_or_else(|| Self::missing("", driver_major))
    }

    pub fn in_folder(folder: &Path, driver_major: u32) -> Result<Self, Diagnostic> {
        let absolute = std::path::absolute(folder).unwrap_or(folder.into());
        for major in LEAST_MAJOR..=driver_major {
            for folder in SUBFOLDERS.iter().map(|below| absolute.join(below)) {
                let path = folder.join(file_name(major));
                if path.is_file() {
                    load_builtins(&folder);
                    return load(&path).and_then(Self::new).map_err(|cause| unusable(&path, cause));
                }
            }
        }
        Err(Self::missing(&format!(" in {}", folder.display()), driver_major))
    }

    fn missing(place: &str, driver_major: u32) -> Diagnostic {
        let names: Vec<_> = (LEAST_MAJOR..=driver_major).map(file_name).collect();
        let names = names.join(" or ");
        Diagnostic::error(format!("NVRTC, CUDA's compiler ({names}), was not found{place}"))
            .hint(GET_NVRTC)
    }

    fn new(library: &'static Library) -> Result<Self, libloading::Error> {
        type GetIntegers = unsafe extern "C" fn(*mut c_int) -> c_int;
        let mut major = 0;
        let mut minor = 0;
        let mut count = 0;
        // SAFETY: The types are those of nvrtc.h, and the list has the length that NVRTC asks for.
        // These three calls fail only on a null pointer.
        unsafe {
            library.get::<unsafe extern "C" fn(*mut c_int, *mut c_int) -> c_int>("nvrtcVersion")?(
                &mut major, &mut minor,
            );
            library.get::<GetIntegers>("nvrtcGetNumSupportedArchs")?(&mut count);
            let mut architectures = vec![0; count.max(0) as usize];
            library.get::<GetIntegers>("nvrtcGetSupportedArchs")?(architectures.as_mut_ptr());
            Ok(Self {
                version: [major as u32, minor as u32],
                architectures: architectures.into_iter().map(|number| number as u32).collect(),
                describe: *library.get("nvrtcGetErrorString")?,
                create: *library.get("nvrtcCreateProgram")?,
                compile: *library.get("nvrtcCompileProgram")?,
                destroy: *library.get("nvrtcDestroyProgram")?,
                log: (*library.get("nvrtcGetProgramLogSize")?, *library.get("nvrtcGetProgramLog")?),
                ptx: (*library.get("nvrtcGetPTXSize")?, *library.get("nvrtcGetPTX")?),
                cubin: (*library.get("nvrtcGetCUBINSize")?, *library.get("nvrtcGetCUBIN")?),
            })
        }
    }

    /// A CUBIN if it can be, since any driver of the same major version loads that. PTX needs a driver
    /// as new as NVRTC, which a GPU that NVRTC does not know yet has.
    pub fn code_for(&self, architecture: u32) -> Result<Code, Diagnostic> {
        match self.architectures.iter().copied().filter(|&known| known <= architecture).max() {
            Some(known) if known == architecture => Ok(Code::Cubin(known)),
            Some(known) => Ok(Code::Ptx(known)),
            None => Err(Diagnostic::error(format!(
                "{self:?} no longer compiles for this GPU (sm_{architecture})"
            ))
            .hint(GET_NVRTC)),
        }
    }

    /// All that the result of [`compile`](Self::compile) depends on.
    pub fn recipe(&self, source: &str, code: Code) -> String {
        format!("{self:?}\n{}\n{source}", code.options().join(" "))
    }

    /// PTX ends in a zero.
    pub fn compile(&self, source: &str, code: Code) -> Result<Vec<u8>, Diagnostic> {
        let text =
            |text: &str| CString::new(text).map_err(|cause| self.failure(&cause.to_string()));
        let options: Vec<_> = code.options().iter().map(|it| text(it)).collect::<Result<_, _>>()?;
        let options: Vec<_> = options.iter().map(|option| option.as_ptr()).collect();
        let source = text(source)?;
        let name = c"graftal.cu";
        let mut program = null_mut();
        // SAFETY: The strings end in zeros and outlive the program, which is destroyed last. Each
        // buffer has the size that NVRTC gave for it.
        unsafe {
            self.checked((self.create)(
                &mut program,
                source.as_ptr(),
                name.as_ptr(),
                0,
                null(),
                null(),
            ))?;
            let read = |(get_size, get_bytes): (GetSize, GetBytes)| {
                let mut size = 0;
                self.checked(get_size(program, &mut size))?;
                let mut bytes = vec![0_u8; size];
                self.checked(get_bytes(program, bytes.as_mut_ptr().cast())).map(|()| bytes)
            };
            let compiled = (self.compile)(program, options.len() as c_int, options.as_ptr());
            let image = match (self.checked(compiled), code) {
                (Ok(()), Code::Cubin(_)) => read(self.cubin),
                (Ok(()), Code::Ptx(_)) => read(self.ptx),
                (Err(error), _) => {
                    let log = read(self.log).unwrap_or_default();
                    let log = String::from_utf8_lossy(&log);
                    let lines: Vec<_> = log.trim_end_matches('\0').lines().take(20).collect();
                    Err(Diagnostic { message: format!("{error}\n{}", lines.join("\n")), ..error })
                }
            };
            (self.destroy)(&mut program);
            image
        }
    }

    fn checked(&self, result: c_int) -> Result<(), Diagnostic> {
        if result == 0 {
            return Ok(());
        }
        // SAFETY: It returns a static string, for unknown results too.
        Err(self.failure(&unsafe { CStr::from_ptr((self.describe)(result)) }.to_string_lossy()))
    }

    fn failure(&self, cause: &str) -> Diagnostic {
        Diagnostic::error(format!("{self:?} could not compile a kernel: {cause}"))
            .hint("`--backend cpu` gives the same scene; please report this with the grammar")
    }
}
