//! `graftal view`.

use graftal::{Error, Viewer};

use crate::arguments::Run;
use crate::{console, run};

/// Returns when the window is closed, with nothing for standard output.
pub fn view(arguments: Run) -> Result<String, Error> {
    let Run {
        source,
        outputs,
        flat,
        memory,
        trace,
        json,
        explain,
        shapes,
        variation,
        execution,
        picture,
    } = arguments;
    let idle = [
        ("--json", json),
        ("--explain", explain),
        ("--memory", memory.is_some()),
        ("--repeat", execution.repeat > 1),
        ("--geometry", execution.geometry.is_some()),
    ];
    for (option, _) in idle.into_iter().filter(|&(_, is_given)| is_given) {
        console::remark(&format!("{option} has no effect in the viewer"));
    }
    run::limit_threads(execution.threads);
    let viewer = Viewer::new(&source.file)
        .compiler(source.compiler())
        .options(run::options(&variation, &execution.limits))
        .generator(run::builder(&execution)?)
        .picture(picture.picture())
        .flat(flat);
    let viewer = shapes.path.iter().fold(viewer, Viewer::watch);
    let viewer = outputs.into_iter().fold(viewer, Viewer::output);
    let viewer = viewer.shapes(move |grammar| run::shapes(&shapes, grammar));
    match trace {
        Some(path) => graftal::trace(path, || viewer.show())?,
        None => viewer.show()?,
    }
    Ok(String::new())
}
