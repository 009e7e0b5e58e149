//! What can be wrong with the syntax.

use std::fmt;

use retwin_text::{Location, Source, Span, did_you_mean};

use crate::{Dialect, MAX_NESTING, MAX_SOURCE_BYTES, MAX_TOKENS};

/// What is wrong.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SyntaxErrorKind {
    /// A token that cannot stand here.
    #[error("expected {expected}, found `{found}`{}", did_you_mean(suggestion))]
    #[non_exhaustive]
    Unexpected {
        /// The token.
        found: String,
        /// What could stand here, in words.
        expected: String,
        /// The keyword that it may misspell.
        suggestion: Option<String>,
    },
    /// The text stops in the middle of the model.
    #[error("unexpected end of file: expected {expected}")]
    #[non_exhaustive]
    UnexpectedEnd {
        /// What could come next, in words.
        expected: String,
    },
    /// A character that starts no token.
    #[error("unexpected character {0:?}")]
    BadCharacter(char),
    /// A `/*` without its `*/`.
    #[error("unexpected end of file: this comment is never closed")]
    UnclosedComment,
    /// A quotation that is not closed on its line, holds a bad escape, or has the wrong length.
    #[error("this string or character is not closed, or is not well formed")]
    BadQuotation,
    /// A number that is out of range or not decimal.
    #[error("numbers must be plain decimals that fit their type (integers: up to 2147483647)")]
    BadNumber,
    /// An array size that is not an integer literal.
    #[error("an array size must be a positive integer literal, written on the type: `int[3] a`")]
    BadArraySize,
    /// Something other than a name in a cast or after `instanceof`.
    #[error("expected the name of a type")]
    NotAType,
    /// A statement before the first `case`, or a `default` that is not last.
    #[error("a `switch` must start with a `case`, and `default` must come last")]
    BadSwitch,
    /// Text that was to be one value is more than that.
    #[error("expected a single value")]
    NotOneValue,
    /// The model is in another dialect of Rebeca.
    #[error("this is a {0} model; Retwin reads Core and Timed Rebeca only")]
    Dialect(Dialect),
    /// The text is over the size limit.
    #[error("the model is larger than the limit of {} MiB", MAX_SOURCE_BYTES >> 20)]
    TooLarge,
    /// The text has more tokens than the limit.
    #[error("the model is longer than the limit of {MAX_TOKENS} tokens")]
    TooManyTokens,
    /// The nesting limit is exceeded.
    #[error("nesting is deeper than the limit of {MAX_NESTING} (each chained operator or `else if` counts)")]
    TooDeep,
}

/// One syntax error and its place.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{kind}")]
pub struct SyntaxError {
    kind: SyntaxErrorKind,
    span: Span,
}

impl SyntaxError {
    pub(crate) fn new(kind: SyntaxErrorKind, span: Span) -> Self {
        Self { kind, span }
    }

    /// What is wrong.
    pub fn kind(&self) -> &SyntaxErrorKind {
        &self.kind
    }

    /// Where it is.
    pub fn span(&self) -> Span {
        self.span
    }
}

/// The syntax errors of one text, in its order. There is at least one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxErrors(Vec<(Location, SyntaxError)>);

impl SyntaxErrors {
    pub(crate) fn new(text: &str, mut errors: Vec<SyntaxError>) -> Self {
        errors.sort_by_key(|error| error.span.start());
        errors.dedup_by_key(|error| error.span.start());
        let source = Source::new(text);
        Self(errors.into_iter().map(|error| (source.location(error.span), error)).collect())
    }

    /// The errors.
    pub fn iter(&self) -> impl Iterator<Item = &SyntaxError> {
        self.0.iter().map(|(_, error)| error)
    }
}

impl fmt::Display for SyntaxErrors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<String> = self.0.iter().map(|(at, error)| format!("{at}: {error}")).collect();
        f.write_str(&lines.join("\n"))
    }
}

impl std::error::Error for SyntaxErrors {}

/// The grammar's list of acceptable tokens, in words.
pub(crate) fn describe_expected(tokens: &[String]) -> String {
    let has = |token: &str| tokens.iter().any(|t| t.trim_matches('"') == token);
    if has("if") {
        return if has("}") { "a statement or `}`" } else { "a statement" }.to_owned();
    }
    if has("Number") && has("(") {
        return "an expression".to_owned();
    }
    let after_operand = has("Infix");
    let mut words: Vec<String> = Vec::new();
    for token in tokens.iter().map(|token| token.trim_matches('"')) {
        match token {
            ";" | ")" | "]" | "}" | "," | ":" => words.push(format!("`{token}`")),
            _ if after_operand => {}
            "Identifier" => words.push("a name".to_owned()),
            "Number" => words.push("a number".to_owned()),
            "List" | "Annotation" | "AnnotationOpen" => {}
            _ => words.push(format!("`{token}`")),
        }
    }
    if after_operand {
        words.push("an operator".to_owned());
    }
    match words.split_last() {
        None => "the end of the file".to_owned(),
        Some((last, [])) => last.clone(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    }
}
