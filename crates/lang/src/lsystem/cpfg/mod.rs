//! cpfg's `.l` files, with the view file that says how they are drawn.

mod macros;
mod preprocess;
mod view;

use graftal_core::diagnostic::Diagnostic;

use super::compile::{set_depth, whole_number};
use super::folder::Folder;
use super::syntax::{Array, Cursor, Glyph, Node, System, arrows, text_of};
use super::{Dialect, Report, Result};
use preprocess::Line;

const MAX_ELEMENTS: usize = 1 << 24;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Keyword {
    Begin,
    Seed,
    Steps,
    Ring,
    Ignore,
    Consider,
    Axiom,
    Arrays,
    Start,
    StartEach,
    EndEach,
    End,
    Stage(usize),
    Depth,
    Finish,
}

const KEYWORDS: [(&str, Keyword); 18] = [
    ("lsystem :", Keyword::Begin),
    ("seed :", Keyword::Seed),
    ("derivation length :", Keyword::Steps),
    ("ring lsystem", Keyword::Ring),
    ("ring l - system", Keyword::Ring),
    ("ignore :", Keyword::Ignore),
    ("consider :", Keyword::Consider),
    ("axiom :", Keyword::Axiom),
    ("define", Keyword::Arrays),
    ("start :", Keyword::Start),
    ("starteach :", Keyword::StartEach),
    ("endeach :", Keyword::EndEach),
    ("end :", Keyword::End),
    ("productions", Keyword::Stage(0)),
    ("decomposition", Keyword::Stage(1)),
    ("homomorphism", Keyword::Stage(2)),
    ("maximum depth :", Keyword::Depth),
    ("endlsystem", Keyword::Finish),
];

fn keyword(cursor: &mut Cursor) -> Option<Keyword> {
    KEYWORDS.into_iter().find(|(words, _)| cursor.eat_words(words)).map(|(_, keyword)| keyword)
}

/// A setting or a production, with the lines that continue it.
struct Item {
    keyword: Option<Keyword>,
    glyphs: Vec<Glyph>,
    has_arrow: bool,
    open_braces: isize,
}

/// An item goes on until its block is closed or it has its arrow. After that, indented lines
/// without an arrow continue its word.
fn items(lines: Vec<Line>, report: &mut Report) -> Vec<Item> {
    use Keyword::*;
    let mut items: Vec<Item> = Vec::new();
    for Line { glyphs, doubtful_comment } in lines {
        let Some(mut cursor) = Cursor::new(&glyphs, Dialect::Cpfg) else { continue };
        let first = cursor.peek();
        let keyword = keyword(&mut cursor);
        let has_arrow = !arrows(&glyphs, Dialect::Cpfg).is_empty();
        let continues = |item: &Item| match item.keyword {
            _ if keyword.is_some() => false,
            None if !item.has_arrow => true,
            None | Some(Axiom) => glyphs[0].ch.is_whitespace() && !has_arrow,
            Some(Arrays | Start | StartEach | EndEach | End) => {
                item.open_braces > 0 || first == Some('{') && !has_arrow
            }
            Some(_) => false,
        };
        if !items.last().is_some_and(continues) {
            items.push(Item { keyword, glyphs: Vec::new(), has_arrow, open_braces: 0 });
        }
        let item = items.last_mut().expect("there is one now");
        let count = |brace: char| glyphs.iter().filter(|glyph| glyph.ch == brace).count() as isize;
        item.open_braces += count('{') - count('}');
        item.has_arrow |= has_arrow;
        item.glyphs.push(Glyph { ch: ' ', define: None, ..glyphs[0] });
        item.glyphs.extend(&glyphs);
        if let Some(span) =
            doubtful_comment.filter(|_| item.has_arrow || item.keyword == Some(Axiom))
        {
            report.add(
                Diagnostic::warning(
                    "in cpfg `//` starts a comment, so the rest of this line is not read",
                )
                .at(span)
                .hint("write two rolls as `/ /`"),
            );
        }
    }
    items
}

/// lpfg and flex use the same ending.
pub(super) fn other_language(text: &str) -> Option<&'static str> {
    let has_line = |holds: fn(&str) -> bool| text.lines().map(str::trim).any(holds);
    if has_line(|line| line.starts_with("#include") && line.contains("lpfg")) {
        Some("lpfg (L+C)")
    } else if has_line(|line| line.to_lowercase().starts_with("lsystem:")) {
        None
    } else if has_line(|line| line.starts_with("module ") && line.contains(';')) {
        Some("lpfg (L+C)")
    } else {
        has_line(|line| line == "%%").then_some("flex")
    }
}

struct Reader {
    system: System,
    stage: usize,
    given: Vec<Keyword>,
    /// The `#define`s whose text has been used where no value can stand.
    spelled: Vec<usize>,
}

pub(super) fn read(
    folder: &mut Folder,
    file: u32,
    stem: Option<&str>,
    report: &mut Report,
) -> Result<System> {
    let mut system = System::new(Dialect::Cpfg, file);
    if let Some(language) = other_language(folder.sources.file(file).text()) {
        return Err(Diagnostic::error(format!(
            "this is a file for {language}, which is not supported"
        ))
        .at(system.span)
        .hint("`.l` files are read as cpfg's or Fractint's"));
    }
    let lines;
    (lines, system.defines) = preprocess::preprocess(folder, file)?;
    let items = items(lines, report);
    if !items.iter().any(|item| item.keyword == Some(Keyword::Axiom)) {
        return Err(Diagnostic::error("the L-system has no axiom").at(system.span).hint(
            "a cpfg file needs a line `Axiom: F`, and a Fractint file an entry with `Axiom F`",
        ));
    }
    let mut reader = Reader { system, stage: 0, given: Vec::new(), spelled: Vec::new() };
    for cursor in items.iter().filter_map(|item| Cursor::new(&item.glyphs, Dialect::Cpfg)) {
        let mut ahead = cursor.clone();
        if keyword(&mut ahead) == Some(Keyword::Begin) && reader.given.contains(&Keyword::Axiom) {
            return Err(Diagnostic::error("sub-L-systems are not supported")
                .at(cursor.span())
                .hint("move the productions into the first L-system"));
        }
        report.check(reader.item(cursor));
    }
    let Reader { mut system, given, spelled, .. } = reader;
    spelled.into_iter().for_each(|define| system.defines[define].settable = false);
    normalize_weights(&mut system, given.contains(&Keyword::Seed), report);
    view::read(&mut system, folder, stem, report)?;
    Ok(system)
}

/// With `seed:` all productions compete, and without it none does.
fn normalize_weights(system: &mut System, seeded: bool, report: &mut Report) {
    for stage in 0..3 {
        let productions = &mut system.stage_mut(stage).productions;
        let competes = seeded && (stage == 0 || productions.iter().any(|one| one.weight.is_some()));
        for production in productions {
            if competes {
                production.weight.get_or_insert(Node::number(1.0, production.span));
            } else if let Some(weight) = production.weight.take() {
                report.add_once(
                    Diagnostic::warning("without `seed:` cpfg ignores weights, and the first production that applies wins")
                        .at(weight.span)
                        .hint("add a line `seed: 1` before the axiom"),
                );
            }
        }
    }
}

impl Reader {
    fn item(&mut self, mut cursor: Cursor) -> Result<()> {
        use Keyword::*;
        let start = cursor.span();
        let all = cursor.rest;
        let Some(keyword) = keyword(&mut cursor) else {
            let production = cursor.production(&mut self.spelled)?;
            self.system.stage_mut(self.stage).productions.push(production);
            return Ok(());
        };
        if matches!(keyword, Axiom | Steps) && self.given.contains(&keyword) {
            let name = text_of(&all[..all.len() - cursor.rest.len()]);
            return Err(Diagnostic::error(format!("`{}` is given twice", name.trim()))
                .at(start)
                .hint("remove one of the two"));
        }
        self.given.push(keyword);
        if matches!(keyword, Ring | Seed | Ignore | Consider | Arrays | Depth) {
            self.spelled.extend(all.iter().filter_map(|glyph| glyph.define));
        }
        let system = &mut self.system;
        match keyword {
            Begin | Seed | Finish => return Ok(()),
            Stage(stage) => {
                self.stage = stage;
                return Ok(());
            }
            Steps => system.steps = Some(cursor.expression()?),
            Ring => {
                system.ring = !cursor.eat(":") || whole_number(system, &cursor.expression()?)? != 0;
            }
            Ignore => system.ignore.extend(cursor.names()),
            Consider => system.consider.get_or_insert_default().extend(cursor.names()),
            Axiom => {
                system.axiom = cursor.word("", &mut self.spelled)?;
                system.span = start.to(cursor.last);
            }
            Arrays => self.arrays(&mut cursor)?,
            Start => system.blocks.start.extend(cursor.block()?),
            StartEach => system.blocks.start_each.extend(cursor.block()?),
            EndEach => system.blocks.end_each.extend(cursor.block()?),
            End => system.blocks.end.extend(cursor.block()?),
            Depth => set_depth(system, self.stage, &cursor.expression()?)?,
        }
        cursor.finish()
    }

    fn arrays(&mut self, cursor: &mut Cursor) -> Result<()> {
        cursor.eat(":");
        for Array { name, sizes: written, values } in cursor.arrays()? {
            let size = |size: &Node| whole_number(&self.system, size).map(|size| size as usize);
            let sizes = written.iter().map(size).collect::<Result<Vec<usize>>>()?;
            let length = |sizes: &[usize]| {
                sizes.iter().fold(1, |all: usize, &size| all.saturating_mul(size))
            };
            let used: usize = self.system.arrays.iter().map(|array| length(&array.sizes)).sum();
            if !(values.len().max(1)..=MAX_ELEMENTS - used).contains(&length(&sizes)) {
                return Err(Diagnostic::error(format!("array `{name}` cannot have this size"))
                    .at(written.first().map_or(cursor.last, |size| size.span))
                    .hint(format!("it needs room for its values; all arrays together hold at most {MAX_ELEMENTS}")));
            }
            self.system.arrays.push(Array { name, sizes, values });
        }
        Ok(())
    }
}
