//! Tokens in context: what `?`, `after` and `deadline` mean here, and the limits that bound the parser's memory.

use logos::Logos;
use retwin_text::Span;

use crate::builder::Builder;
use crate::token::Token;
use crate::{MAX_NESTING, MAX_TOKENS, SyntaxError, SyntaxErrorKind};

/// More tokens than this without a separator can only be nesting past the limit.
const LONGEST_RUN: usize = 64 * MAX_NESTING;

/// What the text so far ends in.
#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Name,
    Call,
    OtherOperand,
    /// `if`, `while`, `for` or `switch`.
    Keyword,
    Other,
}

pub(crate) struct Lexer<'s, 'b> {
    tokens: logos::Lexer<'s, Token>,
    builder: &'b Builder<'s>,
    ending: Ending,
    /// For each open bracket, the ending once it closes.
    open: Vec<Ending>,
    in_after: bool,
    run: usize,
    count: usize,
}

impl<'s, 'b> Lexer<'s, 'b> {
    pub(crate) fn new(text: &'s str, builder: &'b Builder<'s>) -> Self {
        let open = Vec::with_capacity(16);
        Self {
            tokens: Token::lexer(text),
            builder,
            ending: Ending::Other,
            open,
            in_after: false,
            run: 0,
            count: 0,
        }
    }

    #[inline]
    fn in_context(&mut self, token: Token) -> Token {
        let before = std::mem::replace(&mut self.ending, Ending::Other);
        let after_operand = matches!(before, Ending::Name | Ending::Call | Ending::OtherOperand);
        self.run += 1;
        match token {
            Token::Identifier => self.ending = Ending::Name,
            Token::Open => self.open.push(match before {
                Ending::Name => Ending::Call,
                Ending::Keyword => Ending::Other,
                _ => Ending::OtherOperand,
            }),
            Token::OpenBracket => self.open.push(Ending::OtherOperand),
            Token::OpenBrace | Token::AnnotationOpen => self.open.push(Ending::Other),
            Token::Close | Token::CloseBracket => self.ending = self.open.pop().unwrap_or(Ending::Other),
            Token::CloseBrace => (_, self.run) = (self.open.pop(), 0),
            Token::Semicolon => (self.in_after, self.run) = (false, 0),
            Token::Comma => self.run = 0,
            Token::If | Token::While | Token::For | Token::Switch => self.ending = Ending::Keyword,
            Token::Else => self.builder.open_else(),
            Token::Question if !after_operand => return Token::Choice,
            Token::After if before == Ending::Call => self.in_after = true,
            Token::Deadline if before == Ending::Call || (self.in_after && after_operand) => {}
            // Core models are free to use these two words as names.
            Token::After | Token::Deadline => {
                self.ending = Ending::Name;
                return Token::Identifier;
            }
            _ if token.ends_operand() => self.ending = Ending::OtherOperand,
            _ => {}
        }
        token
    }
}

impl Iterator for Lexer<'_, '_> {
    type Item = Result<(usize, Token, usize), Box<SyntaxError>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let token = self.tokens.next()?;
            let start = self.tokens.span().start;
            let end = self.tokens.span().end;
            let fatal = |kind, end| Some(Err(Box::new(SyntaxError::new(kind, Span::new(start, end)))));
            let token = match token {
                Ok(Token::UnclosedComment) => return fatal(SyntaxErrorKind::UnclosedComment, start + 2),
                Ok(token) => self.in_context(token),
                Err(()) => {
                    let c = self.tokens.source()[start..].chars().next()?;
                    if matches!(c, '"' | '\'') {
                        return fatal(SyntaxErrorKind::BadQuotation, start + 1);
                    }
                    let span = Span::new(start, start + c.len_utf8());
                    match self.builder.report(SyntaxError::new(SyntaxErrorKind::BadCharacter(c), span)) {
                        Ok(()) => continue,
                        Err(last) => return Some(Err(last)),
                    }
                }
            };
            if self.open.len().max(self.builder.open_elses()) > MAX_NESTING || self.run > LONGEST_RUN {
                return fatal(SyntaxErrorKind::TooDeep, end);
            }
            self.count += 1;
            if self.count > MAX_TOKENS {
                return fatal(SyntaxErrorKind::TooManyTokens, end);
            }
            return Some(Ok((start, token, end)));
        }
    }
}
