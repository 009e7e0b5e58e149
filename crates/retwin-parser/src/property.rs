//! Afra's property files. Their entries are handed to the grammar of models as if they were `env` constants.

use std::iter::Peekable;

use logos::Logos;
use retwin_ast::{Expr, Global, Name, Spanned};
use retwin_text::{Span, closest, excerpt};

use crate::builder::Builder;
use crate::lexer::Lexer;
use crate::token::Token;
use crate::{MAX_SOURCE_BYTES, SyntaxError, SyntaxErrorKind, SyntaxErrors, grammar};

/// A block of a property file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Block {
    /// `define`
    Define,
    /// `Assertion`
    Assertion,
    /// `LTL`
    Ltl,
    /// `TCTL`
    Tctl,
}

const BLOCKS: [(&str, Block); 4] =
    [("define", Block::Define), ("Assertion", Block::Assertion), ("LTL", Block::Ltl), ("TCTL", Block::Tctl)];

/// `name = value;` or `name: value;`
#[derive(Clone, Debug)]
pub struct Entry {
    /// The block that it is in.
    pub block: Block,
    /// Its name.
    pub name: Spanned<Name>,
    /// `a -> b` is read as `a |= b`, which binds as weakly, but here groups to the left. There is no other assignment in it.
    pub value: Spanned<Expr>,
    /// The first place of each kind at which a `->` in it needs brackets.
    pub unbracketed: Vec<(Span, Unbracketed)>,
}

/// A use of `->` that readers, or Afra, may group in another way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unbracketed {
    /// `a -> b -> c`
    Chain,
    /// `a -> b ? c : d`
    BesideConditional,
}

type Spanning = (usize, Token, usize);

struct Reader<'s, 'b> {
    /// As written.
    text: &'s str,
    tokens: Peekable<Lexer<'s, 'b>>,
    /// The same entries as a model.
    model: Vec<Spanning>,
    blocks: Vec<Block>,
}

impl Reader<'_, '_> {
    /// The next token, which must pass the test.
    fn expect(
        &mut self,
        expected: &str,
        test: impl Fn(Token, &str) -> bool,
    ) -> Result<Spanning, SyntaxError> {
        let end = Span::new(self.text.len(), self.text.len());
        let Some(next) = self.tokens.next() else {
            return Err(SyntaxError::new(
                SyntaxErrorKind::UnexpectedEnd { expected: expected.to_owned() },
                end,
            ));
        };
        let (start, token, end) = next.map_err(|error| *error)?;
        if test(token, &self.text[start..end]) {
            return Ok((start, token, end));
        }
        let found = excerpt(&self.text[start..end]);
        let suggestion =
            closest(&found, expected.split('`').skip(1).step_by(2).filter(|word| word.len() > 1))
                .map(str::to_owned);
        Err(SyntaxError::new(
            SyntaxErrorKind::Unexpected { found, expected: expected.to_owned(), suggestion },
            Span::new(start, end),
        ))
    }

    fn closes(&mut self) -> bool {
        self.tokens.next_if(|next| matches!(next, Ok((_, Token::CloseBrace, _)))).is_some()
    }

    fn file(&mut self) -> Result<(), SyntaxError> {
        self.expect("`property`", |_, word| word == "property")?;
        self.expect("`{`", |token, _| token == Token::OpenBrace)?;
        while !self.closes() {
            let block_of =
                |word: &str| BLOCKS.iter().find(|(name, _)| *name == word).map(|(_, block)| *block);
            let (start, _, end) = self
                .expect("`define`, `Assertion`, `LTL`, `TCTL` or `}`", |_, word| block_of(word).is_some())?;
            let block = block_of(&self.text[start..end]).unwrap_or(Block::Define);
            self.expect("`{`", |token, _| token == Token::OpenBrace)?;
            while !self.closes() {
                self.entry(block)?;
            }
        }
        if self.tokens.peek().is_some() {
            self.expect("the end of the file", |_, _| false)?;
        }
        let end = self.text.len();
        self.model.extend([Token::Main, Token::OpenBrace, Token::CloseBrace].map(|token| (end, token, end)));
        Ok(())
    }

    fn entry(&mut self, block: Block) -> Result<(), SyntaxError> {
        let name @ (start, _, end) = self.expect("a name or `}`", |token, _| token == Token::Identifier)?;
        let (expected, wanted) =
            if block == Block::Define { ("`=`", Token::Assign) } else { ("`:`", Token::Colon) };
        let (sign, ..) = self.expect(expected, |token, _| token == wanted)?;
        self.model.extend([(start, Token::Env, end), name, name, (sign, Token::Assign, sign + 1)]);
        self.blocks.push(block);
        let mut depth = 0usize;
        loop {
            // A comma outside brackets would start another constant.
            let is_allowed = |token, word: &str| match token {
                Token::Assign
                | Token::Increment
                | Token::Decrement
                | Token::OpenBrace
                | Token::CloseBrace => false,
                Token::Compound(_) => word == "->",
                Token::Comma => depth > 0,
                _ => true,
            };
            let next @ (_, token, _) = self.expect("an expression without effects, and `;`", is_allowed)?;
            self.model.push(next);
            match token {
                Token::Open | Token::OpenBracket => depth += 1,
                Token::Close | Token::CloseBracket => depth = depth.saturating_sub(1),
                Token::Semicolon => return Ok(()),
                _ => {}
            }
        }
    }
}

/// The text with `|=` for each `->`, at the same offsets.
fn with_implications(text: &str) -> String {
    let mut rewritten = text.to_owned();
    for (_, at) in Token::lexer(text)
        .spanned()
        .filter(|(token, at)| *token == Ok(Token::Minus) && text[at.end..].starts_with('>'))
    {
        rewritten.replace_range(at.start..=at.end, "|=");
    }
    rewritten
}

/// Parses a property file.
pub fn parse(text: &str) -> Result<Vec<Entry>, SyntaxErrors> {
    if text.len() > MAX_SOURCE_BYTES {
        return Err(SyntaxErrors::new(
            "",
            vec![SyntaxError::new(SyntaxErrorKind::TooLarge, Span::default())],
        ));
    }
    let rewritten = with_implications(text);
    let mut builder = Builder::new(&rewritten);
    builder.implications = Some(Default::default());
    let mut reader = Reader {
        text,
        tokens: Lexer::new(&rewritten, &builder).peekable(),
        model: Vec::new(),
        blocks: Vec::new(),
    };
    reader.file().map_err(|error| SyntaxErrors::new(text, vec![error]))?;
    let Reader { model, blocks, .. } = reader;
    let result = grammar::ProgramParser::new().parse(&builder, model.into_iter().map(Ok));
    let mut program = builder.finish(result).map_err(|errors| SyntaxErrors::new(text, errors))?;
    let mut chains = builder.implications.take().unwrap_or_default().into_inner();
    chains.sort();
    let entry = |(global, block): (&mut Spanned<Global>, Block)| {
        let Global::Env(variables) = &mut global.node else { return None };
        let declarator = variables.declarators.first_mut()?;
        let (name, value) = (declarator.name.clone(), *declarator.value.take()?);
        let later = &chains[chains.partition_point(|(span, _)| span.start() < name.span.start())..];
        let own = || later.iter().copied().take_while(|(span, _)| span.start() < value.span.end());
        let kinds = [Unbracketed::Chain, Unbracketed::BesideConditional].into_iter();
        let unbracketed = kinds.filter_map(|kind| own().find(|found| found.1 == kind)).collect();
        Some(Entry { block, name, value, unbracketed })
    };
    Ok(program.globals.iter_mut().zip(blocks).filter_map(entry).collect())
}
