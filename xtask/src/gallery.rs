//! Remakes the pictures of `docs/gallery.md` by running the commands that stand under them.

use crate::{Outcome, cargo, root, run};

/// Without names, all of them.
pub fn remake(names: &[String]) -> Outcome {
    let page = std::fs::read_to_string(root().join("docs/gallery.md"))
        .map_err(|cause| format!("cannot read docs/gallery.md: {cause}"))?;
    let commands: Vec<_> =
        page.lines().filter_map(|line| line.strip_prefix("    graftal ")).collect();
    let find = |name: &String| {
        let found = commands.iter().find(|command| command.ends_with(&format!("/{name}.png")));
        found.copied().ok_or(format!("docs/gallery.md has no picture named {name}"))
    };
    let chosen = names.iter().map(find).collect::<Result<Vec<_>, _>>()?;
    let chosen = if names.is_empty() { commands } else { chosen };
    chosen
        .iter()
        .try_for_each(|command| run(cargo("run --bin graftal --").args(command.split(' '))))
}
