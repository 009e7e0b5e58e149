//! Recognises the dialects that Retwin does not read.

use std::fmt;

use logos::Logos;
use retwin_text::Span;

use crate::token::Token;
use crate::{MAX_NESTING, SyntaxError, SyntaxErrorKind};

/// A dialect of Rebeca that Retwin does not read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// Has choices with probabilities.
    Probabilistic,
    /// Has physical classes with differential equations.
    Hybrid,
    /// `after(earliest, latest)`
    RealTime,
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Probabilistic => "Probabilistic Rebeca",
            Self::Hybrid => "Hybrid Rebeca",
            Self::RealTime => "Real-Time Rebeca (time interval)",
        })
    }
}

/// Looks for a dialect's marks in a text that did not parse.
pub(crate) fn detect(text: &str) -> Option<SyntaxError> {
    // For each open parenthesis: whether it is a choice, and how many conditionals await their `:`.
    let mut open: Vec<(bool, usize)> = Vec::new();
    let mut after_operand = false;
    // The number of open parentheses directly inside an `after(…)`.
    let mut timing_depth = None;
    let mut after_choice = false;
    let mut tokens =
        Token::lexer(text).spanned().filter_map(|(token, at)| Some((token.ok()?, at))).peekable();
    while let Some((token, at)) = tokens.next().filter(|_| open.len() <= MAX_NESTING) {
        let next = tokens.peek().map(|(next, _)| *next);
        let is_in_timing = timing_depth == Some(open.len());
        let dialect = match (token, &text[at.clone()], next, open.last_mut()) {
            (_, "physicalclass" | "softwareclass", Some(Token::Identifier), _) => Some(Dialect::Hybrid),
            (Token::Comma, ..) if is_in_timing => Some(Dialect::RealTime),
            (_, "pAlt", Some(Token::OpenBrace), _) | (Token::Colon, .., Some((true, 0))) => {
                Some(Dialect::Probabilistic)
            }
            (Token::Colon, .., Some((_, waiting))) => {
                *waiting = waiting.saturating_sub(1);
                None
            }
            (Token::Question, .., Some((_, waiting))) => {
                *waiting += usize::from(after_operand);
                None
            }
            _ => None,
        };
        if let Some(dialect) = dialect {
            return Some(SyntaxError::new(SyntaxErrorKind::Dialect(dialect), Span::new(at.start, at.end)));
        }
        if token == Token::After && after_operand && next == Some(Token::Open) {
            timing_depth = Some(open.len() + 1);
        } else if token != Token::Open && timing_depth > Some(open.len()) {
            timing_depth = None;
        }
        match token {
            Token::Open => open.push((after_choice, 0)),
            Token::Close => _ = open.pop(),
            Token::Semicolon => open.clear(),
            _ => {}
        }
        after_choice = token == Token::Question && !after_operand;
        after_operand = token.ends_operand();
    }
    None
}
