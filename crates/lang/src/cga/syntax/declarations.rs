//! The top level of a file: versions, imports, styles, annotations and definitions.

use graftal_core::diagnostic::{Diagnostic, Span};
use graftal_core::graph::{Annotation, Value};

use super::ast::{Definition, Expression, File, Import, Meaning, Name, Override, Style};
use super::lexer::{Fault, Kind, unquote};
use super::parser::{Parsed, Parser};

/// Past this many the file is hardly CGA, and the rest is not read.
const MAX_ERRORS: usize = 100;

impl Parser<'_> {
    pub fn file(mut self) -> (File, Vec<Diagnostic>) {
        let mut file = File::default();
        let mut errors = 0;
        while self.peek().kind != Kind::End {
            let start = self.at;
            let Err(error) = self.declaration(&mut file) else { continue };
            self.diagnostics.push(error);
            file.broken.extend(self.declared_name(start));
            errors += 1;
            if errors == MAX_ERRORS {
                let error = Diagnostic::error(format!("stopped after {MAX_ERRORS} errors"));
                self.diagnostics.push(error.at(self.peek().span));
                return (File::default(), self.diagnostics);
            }
            self.recover(start);
        }
        (file, self.diagnostics)
    }

    /// The name that the declaration at `start` was meant to give.
    fn declared_name(&self, mut start: usize) -> Option<Name> {
        while self.is(start, "@") {
            start = self.after_parentheses(start + 2);
        }
        while self.has_keyword(start) {
            start += 1;
        }
        let span = self.token(start).span;
        self.is_name(start).then(|| Name { text: self.source(span).to_owned(), span })
    }

    /// Goes on to the first declaration after the error that is outside the failed one's brackets.
    fn recover(&mut self, start: usize) {
        let mut index = self.after(start);
        let resumes = |index: usize| {
            let continues = ["|", "{", "(", ","].iter().any(|mark| self.is(index - 1, mark));
            let likely = self.token(index).starts_line && !continues || !self.is_function(index);
            index >= self.at && self.starts_declaration(index) && likely
        };
        while self.token(index).kind != Kind::End && !resumes(index) {
            index = self.after(index);
        }
        self.at = index;
    }

    pub fn starts_declaration(&self, index: usize) -> bool {
        self.is(index, "@")
            || self.has_keyword(index)
            || self.is_function(index)
            || self.after_head(index).is_some_and(|end| self.is_meant_as_arrow(end))
    }

    fn is_meant_as_arrow(&self, index: usize) -> bool {
        let kind = self.token(index).kind;
        matches!(
            kind,
            Kind::Mark("-->") | Kind::Invalid(Fault::ShortArrow | Fault::TypographicDash)
        )
    }

    fn is_function(&self, index: usize) -> bool {
        self.after_head(index).is_some_and(|end| self.is(end, "="))
    }

    /// Some keywords are also good names, so what follows them decides.
    fn has_keyword(&self, index: usize) -> bool {
        let next = self.token(index + 1);
        match self.source(self.token(index).span) {
            "attr" | "const" | "import" => true,
            "version" => next.kind == Kind::String,
            "style" | "start" | "extension" => self.is_name(index + 1) && !next.starts_line,
            _ => false,
        }
    }

    /// The index after a name, its parameters and its locals.
    fn after_head(&self, index: usize) -> Option<usize> {
        let end = self.is_name(index).then(|| self.after_parentheses(index + 1))?;
        Some(if self.is(end, "with") { self.after_parentheses(end + 1) } else { end })
    }

    fn eat_keyword(&mut self, keyword: &str) -> bool {
        let followed = self.has_keyword(self.at) || self.is_name(self.at + 1);
        followed && !self.is(self.at + 1, "with") && self.eat(keyword)
    }

    fn declaration(&mut self, file: &mut File) -> Parsed<()> {
        let mut annotations = Vec::new();
        while self.is(self.at, "@") {
            annotations.push(self.annotation()?);
        }
        if self.eat_keyword("version") {
            self.string("a version, such as \"2024.1\"")?;
        } else if self.eat_keyword("import") {
            file.imports.push(self.import()?);
        } else if self.eat_keyword("style") {
            let name = self.name("the style's name")?;
            let base = self.eat("extends").then(|| self.name("a style")).transpose()?;
            file.styles.push(Style { name, base, definitions: Vec::new() });
        } else if annotations.is_empty() || self.peek().kind != Kind::End {
            let definition = Definition { annotations, ..self.definition()? };
            let style = file.styles.last_mut().map(|style| &mut style.definitions);
            style.unwrap_or(&mut file.definitions).push(definition);
        }
        Ok(())
    }

    fn string(&mut self, what: &str) -> Parsed<String> {
        if self.peek().kind != Kind::String {
            return Err(self.unexpected(what));
        }
        let span = self.take().span;
        Ok(unquote(self.source(span)))
    }

    fn import(&mut self) -> Parsed<Import> {
        let prefix = self.name("a prefix for the imported names")?;
        let styles = self.optional_list(|parser| parser.name("a style"))?.unwrap_or_default();
        self.expect(":")?;
        let path = self.string("a path in quotes")?;
        let overrides = self.optional_list(|parser| {
            if parser.starts_declaration(parser.at) {
                let mut definition = parser.definition()?;
                if let (Meaning::Function(value), []) =
                    (&definition.meaning, &definition.parameters[..])
                {
                    definition.meaning = Meaning::Attr(value.clone());
                }
                Ok(Override::Replace(definition))
            } else {
                parser.name("an attr").map(Override::Protect)
            }
        })?;
        Ok(Import { prefix, styles, path, overrides })
    }

    fn optional_list<T>(
        &mut self,
        item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Option<Vec<T>>> {
        self.is(self.at, "(").then(|| self.list(item)).transpose()
    }

    fn definition(&mut self) -> Parsed<Definition> {
        let value: Option<fn(Expression) -> Meaning> = if self.eat("attr") {
            Some(Meaning::Attr)
        } else {
            self.eat("const").then_some(Meaning::Const)
        };
        let extension = self.eat_keyword("extension");
        let start = self.eat_keyword("start");
        let extension = extension || self.eat_keyword("extension");
        let name =
            self.name(if value.is_some() { "a name" } else { "a rule, attr or function" })?;
        let parameters = self.optional_list(|parser| parser.name("a parameter's name"))?;
        let locals = if self.eat("with") { self.locals()? } else { Vec::new() };
        let meaning = if let Some(meaning) = value {
            self.expect("=")?;
            meaning(self.expression()?)
        } else if self.eat("-->") {
            Meaning::Rule { start, extension, body: self.body()? }
        } else if !start && !extension && self.eat("=") {
            Meaning::Function(self.expression()?)
        } else {
            return Err(self.unexpected(&format!("`-->` or `=` after `{}`", name.text)));
        };
        let parameters = parameters.unwrap_or_default();
        Ok(Definition { annotations: Vec::new(), name, parameters, locals, meaning })
    }

    fn locals(&mut self) -> Parsed<Vec<(Name, Expression)>> {
        self.expect("(")?;
        let mut locals = Vec::new();
        while !self.eat(")") {
            let name = self.name("a local's name or `)`")?;
            self.expect(":=")?;
            locals.push((name, self.expression()?));
            self.eat(",");
        }
        Ok(locals)
    }

    fn annotation(&mut self) -> Parsed<(Annotation, Span)> {
        let first = self.take().span;
        let name = self.name("an annotation's name")?.text;
        let arguments = self.optional_list(Self::annotation_argument)?.unwrap_or_default();
        Ok((Annotation { name, arguments }, self.since(first)))
    }

    /// Arguments have a syntax of their own, as in `@Handle(shape=Mass^1, translate={0,1,0})`. One
    /// that is no literal is kept as its text.
    fn annotation_argument(&mut self) -> Parsed<(Option<String>, Value)> {
        let mut key = None;
        if self.is(self.at + 1, "=") {
            key = Some(self.name("an argument's name")?.text);
            self.take();
        }
        let start = self.at;
        let first = self.peek().span;
        while self.at == start || !self.is(self.at, ",") && !self.is(self.at, ")") {
            if matches!(self.peek().kind, Kind::End | Kind::Invalid(_))
                || [",", ")", "@", "-->", "attr"].iter().any(|text| self.is(self.at, text))
            {
                return Err(self.unexpected(if self.at == start {
                    "a value"
                } else {
                    "`,` or `)`"
                }));
            }
            self.at = self.after(self.at);
        }
        let text = self.source(self.since(first));
        let value = match (self.at - start, self.token(self.at - 1).kind, text) {
            (1, Kind::Number(number), _) => number.into(),
            (2, Kind::Number(number), _) if self.is(start, "-") => (-number).into(),
            (1, Kind::String, _) => unquote(text).as_str().into(),
            (_, _, "true" | "false") => (text == "true").into(),
            _ => text.into(),
        };
        Ok((key, value))
    }
}
