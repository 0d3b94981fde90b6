//! Says where in the file a mistake is. A value may be a secret in the wrong place, so none is quoted
//! but the path of a file that exists.

use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Error, Result, anyhow};
use serde::de::DeserializeOwned;
use serde_path_to_error::Segment;
use toml_edit::{Document, Item};

const FILE_LIMIT: u64 = 8 << 20;

pub struct Mistake {
    /// The names and indices that lead to the value, innermost first.
    place: Vec<String>,
    message: String,
}

impl Mistake {
    pub fn new(message: impl Display) -> Self {
        Self { place: Vec::new(), message: format!("{message:#}") }
    }

    pub fn under(mut self, step: impl ToString) -> Self {
        self.place.push(step.to_string());
        self
    }
}

pub trait At<T> {
    /// Makes the error a mistake at this key.
    fn at(self, key: &str) -> Result<T, Mistake>;
}

impl<T, E: Display> At<T> for Result<T, E> {
    fn at(self, key: &str) -> Result<T, Mistake> {
        self.map_err(|error| Mistake::new(error).under(key))
    }
}

pub struct Source {
    path: PathBuf,
    document: Document<String>,
}

impl Source {
    pub fn read(path: &Path) -> Result<Self> {
        let saved =
            crate::capture::to_utf8(crate::input::read_below(FILE_LIMIT, "gateway's file", path)?);
        // A comment in another encoding is no mistake.
        let text = String::from_utf8_lossy(&saved).replace("\r\n", "\n").replace('\r', "\n");
        let text = text.trim_start_matches('\u{feff}');
        let document = Document::parse(text.to_owned()).map_err(|error| {
            let message = error.message().trim_end().to_owned()
                + &hint(text, error.span().unwrap_or_default().start);
            located(path, text, error.span(), &[], &message)
        })?;
        Ok(Self { path: path.to_owned(), document })
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T> {
        serde_path_to_error::deserialize(toml_edit::de::Deserializer::from(self.document.clone()))
            .map_err(|error| {
                let name = |segment: &Segment| {
                    if let Segment::Map { key } = segment { Some(key.clone()) } else { None }
                };
                let names = Vec::from_iter(error.path().iter().filter_map(name));
                located(
                    &self.path,
                    self.document.raw(),
                    error.inner().span(),
                    &names,
                    &reworded(error.inner().message()),
                )
            })
    }

    pub fn report(&self, mistake: &Mistake) -> Error {
        let (mut item, mut span, mut names) = (Some(self.document.as_item()), None, Vec::new());
        for step in mistake.place.iter().rev() {
            item = item.and_then(|item| {
                step.parse::<usize>().map_or_else(|_| item.get(step), |index| item.get(index))
            });
            span = item.and_then(Item::span).or(span);
            names.extend(step.parse::<usize>().is_err().then(|| step.clone()));
        }
        located(&self.path, self.document.raw(), span, &names, &mistake.message)
    }
}

fn located(
    path: &Path,
    text: &str,
    span: Option<Range<usize>>,
    names: &[String],
    message: &str,
) -> Error {
    let line = 1 + line_index(text, span.unwrap_or_default().start);
    let key = if names.is_empty() { String::new() } else { format!(", `{}`", names.join(".")) };
    let report = format!("{}, line {line}{key}: {}", path.display(), message.trim_end());
    anyhow!(report.replace(char::is_control, " "))
}

/// For a line that looks right in an editor.
fn hint(text: &str, position: usize) -> String {
    let line = text.lines().nth(line_index(text, position)).unwrap_or_default();
    match line.chars().find(|letter| !letter.is_ascii() && !letter.is_alphabetic()) {
        Some(odd) => format!(
            "; the line has the character U+{:04X}, perhaps from a web page",
            u32::from(odd)
        ),
        None if line.contains('\\') => "; put a path with backslashes in single quotes".to_owned(),
        None => String::new(),
    }
}

fn line_index(text: &str, position: usize) -> usize {
    text.bytes().take(position).filter(|&byte| byte == b'\n').count()
}

/// serde's message in the words of the file, and without the value that it quotes.
fn reworded(message: &str) -> String {
    let Some((found, expected)) = message.rsplit_once(", expected ") else {
        return message.replace("missing field", "it lacks");
    };
    if let Some(unknown) = found.strip_prefix("unknown field ") {
        let known = expected.split('`').skip(1).step_by(2);
        let distance =
            |name| strsim::damerau_levenshtein(&unknown.trim_matches('`').to_lowercase(), name);
        return match known.min_by_key(|name| distance(name)).filter(|name| distance(name) <= 2) {
            Some(nearest) => format!("there is no such key; did you mean `{nearest}`?"),
            None => format!("there is no such key here; expected {expected}"),
        };
    }
    let expected = match expected {
        "a sequence" => "a list in brackets, or tables under `[[...]]`",
        "a map" => "a table",
        "usize" | "u32" => "a whole number",
        "a nonzero u16" | "a nonzero u32" | "a nonzero usize" => {
            "a whole number above zero, and not a huge one"
        }
        other => other,
    };
    format!("expected {expected}")
}
