//! The choices that a step makes, with their options as they are written.

use std::fmt;

use retwin_text::{Location, Source, abridged, excerpt, printable};

use crate::run::Pick;

/// Of more choices in one step, those in the middle are not printed.
const MOST_PRINTED: usize = 6;

/// What one `?(…)` came to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Choice {
    /// The statement that it is in.
    pub location: Location,
    /// The option taken, counted from 0.
    pub option: usize,
    /// The number of options.
    pub options: usize,
    /// The option taken, as it is written. `None` if the statement has several choices that cannot be told apart.
    pub value: Option<String>,
}

impl Choice {
    pub(crate) fn all(picks: &[Pick], source: &Source) -> Vec<Self> {
        let mut choices = Vec::new();
        for picks in picks.chunk_by(|a, b| a.span == b.span) {
            let written = options(source.snippet(picks[0].span));
            for (position, pick) in picks.iter().enumerate() {
                let (option, options) = (pick.option as usize, pick.options as usize);
                let own =
                    if written.len() == picks.len() { &written[position..=position] } else { &written[..] };
                let mut texts = own.iter().filter(|texts| texts.len() == options).map(|texts| texts[option]);
                let value = texts.next().filter(|first| texts.all(|other| other == *first)).map(excerpt);
                choices.push(Self { location: source.location(pick.span), option, options, value });
            }
        }
        choices
    }
}

/// `true on line 14`
impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.value {
            Some(value) => f.write_str(&printable(value))?,
            None => write!(f, "option {} of {}", self.option + 1, self.options)?,
        }
        write!(f, " on line {}", self.location.line())
    }
}

/// `, choosing true on line 14`, to follow the text of a step. It is empty if there is no choice.
pub fn choices_text(choices: &[Choice]) -> String {
    let texts = choices.iter().map(Choice::to_string).collect();
    let list = abridged(texts, MOST_PRINTED, |count| format!("{count} more")).join(", ");
    if choices.is_empty() { list } else { format!(", choosing {list}") }
}

/// For each `?(…)` of a statement, in the order in which they start, the text of each option.
fn options(statement: &str) -> Vec<Vec<&str>> {
    let tokens: Vec<_> = retwin_parser::tokens(statement).into_iter().collect();
    let text = |position: usize| &statement[tokens[position].range()];
    let mut choices: Vec<Vec<&str>> = Vec::new();
    // For each open bracket: the choice that it belongs to, and where its present option starts.
    let mut open: Vec<Option<(usize, usize)>> = Vec::new();
    for (position, token) in tokens.iter().enumerate() {
        let word = text(position);
        if let ("," | ")", Some(Some((choice, start)))) = (word, open.last_mut()) {
            choices[*choice].push(statement[*start..token.start()].trim());
            *start = token.end();
        }
        match word {
            "(" | "[" | "{" => {
                // After an operand, a question mark is that of `a ? b : c`.
                let is_operand = |word: &str| {
                    word.ends_with(|c: char| c.is_alphanumeric() || "_)]'\"".contains(c)) && word != "return"
                };
                let is_choice = word == "("
                    && position > 0
                    && text(position - 1) == "?"
                    && (position == 1 || !is_operand(text(position - 2)));
                open.push(is_choice.then_some((choices.len(), token.end())));
                choices.extend(is_choice.then(Vec::new));
            }
            ")" | "]" | "}" => _ = open.pop(),
            _ => {}
        }
    }
    choices
}

#[cfg(test)]
mod tests {
    #[test]
    fn options_are_cut_at_their_own_commas_only() {
        assert_eq!(
            super::options("x = a ? (1) : ?(f(1, 2), ?(3, N + 1));"),
            [["f(1, 2)", "?(3, N + 1)"], ["3", "N + 1"]]
        );
    }
}
