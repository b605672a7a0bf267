//! The `graftal` command. It uses nothing but the library's public interface.

mod allocator;
mod arguments;
mod console;
mod guard;
mod inspect;
mod picture;
mod progress;
mod report;
mod run;
mod starter;
mod tiles;
mod tune;
mod values;
#[cfg(feature = "view")]
mod view;

use std::env;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use arguments::{Arguments, Command};

fn main() -> ExitCode {
    // Without a desktop, the layer of Mesa that picks a device complains on standard error.
    if !env::var_os("XDG_RUNTIME_DIR").is_some_and(|folder| Path::new(&folder).is_absolute()) {
        // SAFETY: no other thread has been started yet.
        unsafe { env::set_var("NODEVICE_SELECT", "1") };
    }
    let command = Arguments::parse().command;
    if let Some(path) = command.overwritten_input() {
        let message = format!("cannot write {}: it is an input", path.display());
        return console::fail(&message, "choose another name");
    }
    guard::start(!matches!(command, Command::Tune(_)));
    let result = match command {
        Command::New { folder } => return starter::new(&folder),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "graftal", &mut script);
            Ok(String::from_utf8_lossy(&script).into())
        }
        Command::Run(arguments) => run::run(&arguments),
        Command::Tune(arguments) => {
            return tune::tune(arguments).unwrap_or_else(|error| console::refuse(&error));
        }
        #[cfg(feature = "view")]
        Command::View(arguments) => view::view(*arguments),
        Command::Check(arguments) => inspect::check(&arguments),
        Command::Graph(arguments) => inspect::graph(&arguments),
        Command::Devices { json } => Ok(inspect::devices(json)),
    };
    match result {
        Ok(text) => console::print(&text),
        Err(error) => console::refuse(&error),
    }
}
