//! Functions that look at files: searches, tables, and the sizes of assets and images.

use std::sync::Arc;

use graftal_core::graph::Type::{Bool, Float, Text, Texts};
use graftal_core::graph::{Axis, Expr, ShapeProperty, Type, UnaryOp, Value};
use graftal_core::mesh::Files;

use super::host::{number, on_files, string, text};
use super::{Function, lists, table};
use crate::cga::compile::{Arguments, Typed};

pub const FUNCTIONS: &[Function] = &[
    Function::new("fileExists", &["path"], |given| {
        of_path(given, Bool, |disk, path| disk.files().is_some_and(|all| all.exists(path)).into())
    }),
    Function::new("fileSearch", &["query"], search),
    Function::new("filesSearch", &["query"], |given| {
        of_path(given, Texts, |disk, query| {
            table::list(Text, lists::items(&disk.search(query)).map(Value::from))
        })
    }),
    Function::new("fileRandom", &["query"], |given| {
        let found = search(given);
        lists::draw(given, found)
    }),
    Function::new("readTextFile", &["path"], |given| {
        of_path(given, Text, |disk, path| string(disk.text(path)))
    }),
    Function::new("readStringTable", &["path"], read_table),
    Function::new("readFloatTable", &["path"], |given| {
        table::mapped(UnaryOp::Convert(Float), read_table(given), Float)
    }),
    Function::new("assetInfo", &["path, attribute"], |given| {
        info(
            given,
            Disk::asset,
            &[("sx", 0), ("sy", 1), ("sz", 2), ("tx", 3), ("ty", 4), ("tz", 5)],
        )
    }),
    Function::new("imageInfo", &["path, attribute"], |given| {
        info(given, Disk::image, &[("sx", 0), ("sy", 1)])
    }),
    Function::new("assetsSortRatio", &["files, axes"], |given| sort(given, Fit::Ratio)),
    Function::new("assetsSortSize", &["files, axes, maxError"], |given| sort(given, Fit::Size)),
    Function::new("imagesSortRatio", &["files, axes"], |given| sort(given, Fit::Image)),
    Function::new("assetBestRatio", &["query, axes"], |given| best(given, Fit::Ratio)),
    Function::new("assetBestSize", &["query, axes"], |given| best(given, Fit::Size)),
    Function::new("imageBestRatio", &["query, axes"], |given| best(given, Fit::Image)),
    Function::new("assetApproxRatio", &["query, axes, n"], |given| best(given, Fit::Ratio)),
    Function::new("assetApproxSize", &["query, axes, n"], |given| best(given, Fit::Size)),
    Function::new("imageApproxRatio", &["query, axes, n"], |given| best(given, Fit::Image)),
    Function::new("assetFitSize", &["query, axes, maxError"], |given| {
        let found = search(given);
        let axes = axes(given);
        let limit = given.float();
        let fitting = ranked(given, Fit::Size, [found, axes], limit, f32::INFINITY.into());
        lists::draw(given, fitting)
    }),
];

/// Sizes along x, y and z, then the lowest corner.
type Extent = [f32; 6];

/// The files that rules may read, if there are any.
#[derive(Clone)]
pub struct Disk(pub Option<Arc<dyn Files>>);

impl Disk {
    fn files(&self) -> Option<&dyn Files> {
        self.0.as_deref()
    }

    pub fn is_asset_name(&self, path: &str) -> bool {
        self.files().is_none_or(|files| files.is_asset_name(path))
    }

    fn text(&self, path: &str) -> String {
        self.files().and_then(|files| files.text(path)).unwrap_or_default()
    }

    fn search(&self, query: &str) -> Value {
        lists::join(self.files().map(|files| files.search(query)).unwrap_or_default())
    }

    fn asset(&self, path: &str) -> Extent {
        self.files().map_or([1.0, 1.0, 1.0, 0.0, 0.0, 0.0], |files| {
            let asset = files.asset(path);
            std::array::from_fn(|at| [asset.size, asset.corner][at / 3][at % 3] as f32)
        })
    }

    /// A missing image is one pixel, so that ratios stay finite.
    fn image(&self, path: &str) -> Extent {
        let size = self.files().and_then(|files| files.image_size(path)).unwrap_or([1, 1]);
        [size[0] as f32, size[1] as f32, 0.0, 0.0, 0.0, 0.0]
    }
}

fn of_path(given: &mut Arguments, result: Type, read: fn(&Disk, &str) -> Value) -> Typed {
    let disk = given.compiler.setting.disk.clone();
    let path = given.typed(&[Text]);
    on_files(given.name(), path, result, move |path| read(&disk, text(&path[0])))
}

fn search(given: &mut Arguments) -> Typed {
    of_path(given, Text, Disk::search)
}

fn info(given: &mut Arguments, of: fn(&Disk, &str) -> Extent, parts: &[(&str, usize)]) -> Typed {
    let disk = given.compiler.setting.disk.clone();
    let path = given.typed(&[Text]);
    let part = given.word(parts, &[]);
    on_files(given.name(), path, Float, move |path| of(&disk, text(&path[0]))[part].into())
}

fn read_table(given: &mut Arguments) -> Typed {
    of_path(given, Texts, |disk, path| table::from_rows(Text, cells(&disk.text(path))))
}

/// The rows of a CSV file. The delimiter is the one that the first line has most of.
fn cells(file: &str) -> Vec<Vec<Value>> {
    let uses = |mark: &char| file.lines().next().unwrap_or_default().matches(*mark).count();
    let usual = ['\t', ';', ','].into_iter().max_by_key(uses).filter(|mark| uses(mark) > 0);
    let delimiter = usual.unwrap_or(' ');
    let mut rows = Vec::new();
    let mut row = Vec::new();
    let mut cell = String::new();
    let mut characters = file.trim_start_matches('\u{feff}').chars().chain(['\n']).peekable();
    let mut quoted = false;
    while let Some(next) = characters.next() {
        match next {
            '"' if quoted && characters.next_if_eq(&'"').is_some() => cell.push('"'),
            '"' if quoted || cell.is_empty() => quoted = !quoted,
            _ if quoted => cell.push(next),
            '\n' | '\r' if row.is_empty() && cell.is_empty() => {}
            '\n' | '\r' => {
                row.push(string(std::mem::take(&mut cell)));
                rows.push(std::mem::take(&mut row));
            }
            _ if next == delimiter => row.push(string(std::mem::take(&mut cell))),
            _ => cell.push(next),
        }
    }
    rows
}

/// What of a file is compared with the scope.
#[derive(Clone, Copy, PartialEq)]
enum Fit {
    Size,
    Ratio,
    /// Width to height.
    Image,
}

impl Fit {
    /// 0 for a perfect fit, and otherwise the largest share by which the file would be stretched.
    fn error(self, disk: &Disk, path: &str, axes: &str, scope: &[Value]) -> f32 {
        let extent = if self == Self::Image { disk.image(path) } else { disk.asset(path) };
        let axes = axes.chars().filter_map(|axis| "xyz".find(axis)).take(3).enumerate();
        let factors = axes.map(|(order, axis)| {
            number(&scope[axis]).abs() / extent[if self == Self::Image { order } else { axis }]
        });
        let (low, high) = factors
            .fold((f32::INFINITY, 0.0_f32), |(low, high), next| (low.min(next), high.max(next)));
        let error = if self == Self::Size { (high - 1.0).max(1.0 - low) } else { high / low - 1.0 };
        if error.is_nan() { f32::INFINITY } else { error }
    }
}

/// A word such as `xz`, or a string that spells one.
fn axes(given: &mut Arguments) -> Typed {
    let is_axes = |word: &&str| word.len() <= 3 && word.chars().all(|axis| "xyz".contains(axis));
    match given.rest()[0].word().filter(is_axes).filter(|word| !given.compiler.knows(word)) {
        Some(word) => Typed::new(given.word(&[(word, word)], &[]).into(), Text),
        None => Typed::new(given.of(Text), Text),
    }
}

/// The best `most` files and those that tie with them, within `limit` if that is above 0. A list gives a
/// list, and an array an array.
fn ranked(given: &mut Arguments, fit: Fit, subject: [Typed; 2], limit: Expr, most: Expr) -> Typed {
    let disk = given.compiler.setting.disk.clone();
    let Some(ty) = subject[0].ty else { return Typed::unknown() };
    let scope = Axis::ALL.map(|axis| Expr::Shape(ShapeProperty::Size(axis)));
    let numbers = [limit, most].into_iter().chain(scope).map(Typed::float);
    on_files(given.name(), subject.into_iter().chain(numbers).collect(), ty, move |given| {
        let paths: Vec<&str> = match &given[0] {
            Value::Array(array) => array.items.iter().map(text).collect(),
            list => lists::items(list).collect(),
        };
        let limit = number(&given[2]);
        let most = (number(&given[3]) as usize).max(1);
        let error = |path: &str| fit.error(&disk, path, text(&given[1]), &given[4..]);
        let mut files: Vec<(f32, &str)> = paths.into_iter().map(|at| (error(at), at)).collect();
        files.sort_by(|a, b| a.0.total_cmp(&b.0));
        let worst = files.get(most - 1).map_or(f32::INFINITY, |last| last.0);
        files.retain(|&(error, _)| error <= worst && (limit <= 0.0 || error <= limit));
        let paths = files.into_iter().map(|(_, path)| path);
        if ty.is_array() { table::list(Text, paths.map(Value::from)) } else { lists::join(paths) }
    })
}

fn sort(given: &mut Arguments, fit: Fit) -> Typed {
    let span = given.rest()[0].span;
    let files = given.any();
    let axes = axes(given);
    if files.ty.is_some_and(|ty| ty.item() != Text) {
        given.compiler.require(&files, Text, span);
    }
    let limit = given.optional_float().unwrap_or(0.0.into());
    ranked(given, fit, [files, axes], limit, f32::INFINITY.into())
}

fn best(given: &mut Arguments, fit: Fit) -> Typed {
    let found = search(given);
    let axes = axes(given);
    let most = given.optional_float().unwrap_or(1.0.into());
    let best = ranked(given, fit, [found, axes], 0.0.into(), most);
    lists::draw(given, best)
}
