//! Splits a formula into numbers, names and signs.

use super::Mistake;
use std::ops::Range;
use winnow::ascii::{digit0, digit1};
use winnow::combinator::{alt, opt};
use winnow::token::{one_of, take_while};
use winnow::{Parser, Result as Parsed};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    /// An operator, a bracket or a comma, in its ASCII form.
    Sign(&'static str),
    End,
}

/// Each spelling stands with its meaning. A longer spelling comes before its prefix.
#[rustfmt::skip]
const SIGNS: [(&str, &str); 25] = [
    ("**", "^"), ("<=", "<="), (">=", ">="), ("==", "=="), ("!=", "!="), ("<", "<"), (">", ">"),
    ("+", "+"), ("-", "-"), ("*", "*"), ("/", "/"), ("^", "^"), ("(", "("), (")", ")"), (",", ","),
    ("−", "-"), ("–", "-"), ("×", "*"), ("·", "*"), ("⋅", "*"), ("∗", "*"), ("÷", "/"),
    ("≤", "<="), ("≥", ">="), ("≠", "!="),
];

pub(crate) fn is_name(text: &str) -> bool {
    name.parse(text).is_ok()
}

pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, Mistake> {
    let mut found = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let token = alt((number.map(Token::Number), name.map(Token::Name), sign.map(Token::Sign)))
            .parse_next(&mut rest)
            .map_err(|_| stray(first, start))?;
        found.push((token, start..text.len() - rest.len()));
        rest = rest.trim_start();
    }
    found.push((Token::End, text.len()..text.len()));
    Ok(found)
}

fn number(input: &mut &str) -> Parsed<f64> {
    let digits = alt(((digit1, opt(('.', digit0))).void(), ('.', digit1).void()));
    let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-', '−'])), digit1);
    (digits, opt(exponent)).take().verify_map(|text: &str| text.replace('−', "-").parse().ok()).parse_next(input)
}

fn name<'a>(input: &mut &'a str) -> Parsed<&'a str> {
    let starts = |c: char| c.is_alphabetic() || c == '_';
    let continues = |c: char| starts(c) || c.is_ascii_digit() || ('₀'..='₉').contains(&c);
    (one_of(starts), take_while(0.., continues)).take().parse_next(input)
}

fn sign(input: &mut &str) -> Parsed<&'static str> {
    let (spelling, meaning) =
        SIGNS.iter().find(|(spelling, _)| input.starts_with(spelling)).ok_or_else(winnow::error::ContextError::new)?;
    *input = &input[spelling.len()..];
    Ok(meaning)
}

fn stray(character: char, start: usize) -> Mistake {
    let remedy = match character {
        '=' => "to compare, write `==`",
        '&' => "for \"and\", multiply the conditions: `(x > 0)*(x < 1)`",
        '|' => "for a modulus write `abs(x)`; for \"or\", `max(x < 0, x > 1)`",
        '%' => "for a remainder, write `mod(a, b)`",
        '?' | ':' => "to choose between two values, write `if(condition, a, b)`",
        '[' | ']' | '{' | '}' => "use round brackets",
        '²' | '³' | '⁴' | '⁻' | '¹' => "write a power with `^`, as in `x^2`",
        '√' => "write `sqrt(x)`",
        '.' => "leave the dot out of `.*` and `.^`, and write a function by its bare name, as in `sin(x)`",
        '“' | '”' | '‘' | '’' | '"' | '\'' => {
            "put one pair of straight quotes round the whole formula, and none in it"
        }
        _ => "a formula is made of numbers, names, brackets, comparisons and + - * / ^",
    };
    let rule = format!("`{}` has no meaning in a formula", character.escape_debug());
    Mistake::new(start..start + character.len_utf8(), rule, remedy)
}
