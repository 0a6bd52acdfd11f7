//! The grammar of formulas. From loosest to tightest: comparisons, `+ -`, `* /`, a sign, `^`.

use super::Mistake;
use super::functions::{Binary, is_function};
use super::token::{Token, tokens};
use std::ops::Range;

/// The parser recurses, so deeper formulas are refused before they can overflow the stack.
const MAX_NESTING: usize = 200;

/// One step of a formula in postfix order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step<'a> {
    Number(f64),
    Name(&'a str),
    Negate,
    Operator(Binary),
    Call { function: &'a str, arguments: usize },
}

impl Step<'_> {
    pub fn operands(self) -> usize {
        match self {
            Self::Number(_) | Self::Name(_) => 0,
            Self::Negate => 1,
            Self::Operator(_) => 2,
            Self::Call { arguments, .. } => arguments,
        }
    }
}

/// A well-formed formula whose names are not yet looked up.
#[derive(Clone, Debug)]
pub(crate) struct Expression<'a> {
    pub(super) steps: Vec<(Step<'a>, Range<usize>)>,
}

impl<'a> Expression<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Mistake> {
        let mut reader = Reader { tokens: tokens(text)?, next: 0, nesting: 0, steps: Vec::new() };
        reader.comparison()?;
        match reader.peek() {
            Token::End => Ok(Self { steps: reader.steps }),
            _ => Err(reader.unexpected()),
        }
    }

    pub fn number(value: f64) -> Self {
        Self { steps: vec![(Step::Number(value), 0..0)] }
    }

    /// Returns the variables and parameters that it uses, each with its place in the text.
    pub fn names(&self) -> impl Iterator<Item = (&'a str, Range<usize>)> {
        self.steps.iter().filter_map(|(step, span)| match step {
            Step::Name(name) => Some((*name, span.clone())),
            _ => None,
        })
    }

    /// Returns the depth of the whole. A name has a depth of its own, an operator has that of its deepest operand, and
    /// a call makes a new one from that.
    pub fn depth<E>(
        &self,
        of_name: impl Fn(&str) -> usize,
        of_call: impl Fn(&str, usize, Range<usize>) -> Result<usize, E>,
    ) -> Result<usize, E> {
        let mut stack: Vec<usize> = Vec::new();
        for (step, span) in &self.steps {
            let deepest = stack.drain(stack.len() - step.operands()..).max().unwrap_or(0);
            stack.push(match *step {
                Step::Name(name) => of_name(name),
                Step::Call { function, .. } => of_call(function, deepest, span.clone())?,
                _ => deepest,
            });
        }
        Ok(stack[0])
    }
}

struct Reader<'a> {
    tokens: Vec<(Token<'a>, Range<usize>)>,
    next: usize,
    nesting: usize,
    steps: Vec<(Step<'a>, Range<usize>)>,
}

type Read = Result<(), Mistake>;

impl<'a> Reader<'a> {
    fn comparison(&mut self) -> Read {
        const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];
        self.sum()?;
        if let Some(operator) = self.operator(&COMPARISONS) {
            self.sum()?;
            self.steps.push(operator);
        }
        match self.operator(&COMPARISONS) {
            Some((_, span)) => {
                Err(Mistake::new(span, "comparisons cannot be chained", "for `a < x < b`, write `(a < x)*(x < b)`"))
            }
            None => Ok(()),
        }
    }

    fn sum(&mut self) -> Read {
        self.chain(&["+", "-"], |reader| reader.chain(&["*", "/"], Self::signed))
    }

    fn chain(&mut self, signs: &[&str], operand: fn(&mut Self) -> Read) -> Read {
        operand(self)?;
        while let Some(operator) = self.operator(signs) {
            operand(self)?;
            self.steps.push(operator);
        }
        Ok(())
    }

    /// Every recursion of the grammar passes through here.
    fn signed(&mut self) -> Read {
        let span = self.span();
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            let rule = format!("a formula may nest at most {MAX_NESTING} deep");
            return Err(Mistake::new(span, rule, "give its parts names under [parameters]"));
        }
        if self.take("-") {
            self.signed()?;
            self.steps.push((Step::Negate, span));
        } else if self.take("+") {
            self.signed()?;
        } else {
            self.atom()?;
            if self.take("^") {
                self.signed()?;
                self.steps.push((Step::Operator(Binary::Pow), span));
            }
        }
        self.nesting -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Read {
        let (token, span) = (self.peek(), self.span());
        if matches!(token, Token::End | Token::Sign(_)) && token != Token::Sign("(") {
            return Err(Mistake::new(span, "a value is missing here", "write a number, a name or a bracket"));
        }
        self.next += 1;
        let step = match token {
            Token::Number(value) => Step::Number(value),
            Token::Name(function) if self.take("(") => Step::Call { function, arguments: self.arguments(&span)? },
            Token::Name(name) if is_function(name) && self.peek() == Token::Sign("^") => {
                return Err(Mistake::new(
                    span,
                    "a function needs its argument before a power",
                    format!("write `{name}(…)^2`"),
                ));
            }
            Token::Name(name) => Step::Name(name),
            _ => return self.comparison().and_then(|()| self.close(&span)),
        };
        self.steps.push((step, span));
        Ok(())
    }

    fn arguments(&mut self, call: &Range<usize>) -> Result<usize, Mistake> {
        let mut count = 0;
        while if count == 0 { self.peek() != Token::Sign(")") } else { self.take(",") } {
            self.comparison()?;
            count += 1;
        }
        self.close(call).map(|()| count)
    }

    fn close(&mut self, opening: &Range<usize>) -> Read {
        match self.peek() {
            Token::End => Err(Mistake::new(opening.clone(), "this bracket is never closed", "add a `)`")),
            _ if self.take(")") => Ok(()),
            _ => Err(self.unexpected()),
        }
    }

    /// Returns the mistake when a whole value is followed by something that cannot follow it.
    fn unexpected(&self) -> Mistake {
        let (rule, remedy) = match (self.tokens[self.next - 1].0, self.peek()) {
            (_, Token::Sign(")")) => ("this bracket was never opened", "remove it, or add a `(`".into()),
            (_, Token::Sign(",")) => {
                ("a comma only separates a function's arguments", "write decimals as `0.5`".into())
            }
            (_, Token::Name("and" | "or")) => {
                ("conditions are not joined by words", "for \"and\" write `(a)*(b)`, and for \"or\" `max(a, b)`".into())
            }
            (Token::Number(_), Token::Name("d" | "D"))
                if matches!(self.tokens[self.next + 1].0, Token::Sign("-" | "+")) =>
            {
                ("an operator is missing here", "write an exponent as in `1e-3`, and a product as in `2*d`".into())
            }
            (Token::Name(name), _) if is_function(name) => {
                ("a function needs brackets round its argument", format!("write `{name}(…)`"))
            }
            _ => ("an operator is missing here", "to multiply, write `*`, as in `2*x`".into()),
        };
        Mistake::new(self.span(), rule, remedy)
    }

    fn operator(&mut self, signs: &[&str]) -> Option<(Step<'a>, Range<usize>)> {
        let span = self.span();
        let sign = signs.iter().find(|sign| self.take(sign))?;
        Some((Step::Operator(sign.parse().expect("each sign names an operation")), span))
    }

    fn take(&mut self, sign: &str) -> bool {
        let found = matches!(self.peek(), Token::Sign(next) if next == sign);
        self.next += usize::from(found);
        found
    }

    fn peek(&self) -> Token<'a> {
        self.tokens[self.next].0
    }

    fn span(&self) -> Range<usize> {
        self.tokens[self.next].1.clone()
    }
}
