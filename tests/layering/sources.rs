//! Reads which file of a crate names which, without its comments, strings and tests.

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};

/// The names that lead from the root of the crate to a module or an item.
pub type Path = Vec<String>;

#[derive(Default)]
struct File {
    /// These are the paths in the text, as they are written.
    paths: Vec<Path>,
    /// Each `use` gives a name to a path.
    uses: BTreeMap<String, Path>,
    /// These types have an `impl` here.
    implemented: Vec<Path>,
}

pub struct Sources(BTreeMap<Path, File>);

impl Sources {
    /// Follows the `mod` lines from the root. `text_of` gives the text of a module.
    pub fn read(text_of: impl Fn(&[String]) -> String) -> Self {
        let (mut files, mut waiting) = (BTreeMap::new(), vec![Path::new()]);
        while let Some(module) = waiting.pop() {
            let (tokens, mut file) = (without_tests(text_of(&module).parse().unwrap()), File::default());
            for item in tokens.split_inclusive(ends_item) {
                if let [.., keyword, name, end] = item
                    && is(keyword, "mod")
                    && is(end, ";")
                {
                    waiting.push([&module[..], &[name.to_string()]].concat());
                }
                file.implemented.extend(implemented_type(item));
            }
            file.gather_paths(&tokens);
            files.insert(module, file);
        }
        Self(files)
    }

    pub fn modules(&self) -> impl Iterator<Item = &Path> {
        self.0.keys()
    }

    /// Returns each pair of a module and another that defines something which it names.
    pub fn imports(&self) -> BTreeSet<(Path, Path)> {
        let named = self.0.iter().flat_map(|(module, file)| file.paths.iter().map(move |path| (module, path)));
        let pairs = named.map(|(module, path)| (module.clone(), self.resolve(module, path).0));
        pairs.filter(|(from, to)| from != to).collect()
    }

    /// Returns the modules that name another crate.
    pub fn users_of(&self, name: &str) -> Vec<&Path> {
        self.modules().filter(|module| self.0[*module].paths.iter().any(|path| path[0] == name)).collect()
    }

    /// Returns the modules in which each type has methods.
    pub fn implementations(&self) -> BTreeMap<(Path, String), BTreeSet<&Path>> {
        let mut places: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        for (module, file) in &self.0 {
            file.implemented
                .iter()
                .for_each(|path| _ = places.entry(self.resolve(module, path)).or_default().insert(module));
        }
        places
    }

    /// Returns the module and the item that a path leads to, through any re-exports.
    fn resolve(&self, from: &Path, path: &[String]) -> (Path, String) {
        let mut module = from.clone();
        for (index, name) in path.iter().enumerate() {
            let child = [&module[..], std::slice::from_ref(name)].concat();
            match name.as_str() {
                "crate" => module.clear(),
                "super" => _ = module.pop(),
                "self" => {}
                _ if self.0.contains_key(&child) => module = child,
                _ => match self.0[&module].uses.get(name) {
                    Some(target) if target[0] != *name => {
                        return self.resolve(&module, &[target, &path[index + 1..]].concat());
                    }
                    _ => return (module, name.clone()),
                },
            }
        }
        (module, String::new())
    }
}

impl File {
    fn gather_paths(&mut self, tokens: &[TokenTree]) {
        let mut rest = tokens;
        while let [first, after @ ..] = rest {
            rest = match first {
                // The path in `pub(in a::b)` imports nothing.
                TokenTree::Ident(_) if is(first, "in") && tokens.len() == rest.len() => &[],
                TokenTree::Ident(_) if is(first, "use") => self.read_path(after, Path::new(), true),
                TokenTree::Ident(_) if after_separator(after).is_some() => self.read_path(rest, Path::new(), false),
                TokenTree::Group(group) => {
                    self.gather_paths(&without_tests(group.stream()));
                    after
                }
                _ => after,
            };
        }
    }

    /// Reads a path, or a tree of them such as `a::{b, c::d as e}`, and returns the tokens after it.
    fn read_path<'a>(&mut self, tokens: &'a [TokenTree], mut path: Path, is_use: bool) -> &'a [TokenTree] {
        match tokens {
            [TokenTree::Group(list), rest @ ..] if is_use => {
                for branch in Vec::from_iter(list.stream()).split(|token| is(token, ",")) {
                    self.read_path(branch, path.clone(), true);
                }
                rest
            }
            [TokenTree::Ident(name), rest @ ..] => {
                path.push(name.to_string());
                if let Some(rest) = after_separator(rest) {
                    return self.read_path(rest, path, is_use);
                }
                match rest {
                    [word, alias, ..] if is_use && is(word, "as") => {
                        _ = self.uses.insert(alias.to_string(), path.clone())
                    }
                    _ if is_use => _ = self.uses.insert(name.to_string(), path.clone()),
                    _ => {}
                }
                self.paths.push(path);
                rest
            }
            [] => tokens,
            // This is a glob, or the arguments of a generic function.
            _ => {
                self.paths.extend((!path.is_empty()).then_some(path));
                tokens
            }
        }
    }
}

fn is(token: &TokenTree, text: &str) -> bool {
    !matches!(token, TokenTree::Group(_)) && token.to_string() == text
}

fn ends_item(token: &TokenTree) -> bool {
    is(token, ";") || matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace)
}

/// Returns the tokens after a leading `::`.
fn after_separator(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    match tokens {
        [TokenTree::Punct(first), second, rest @ ..]
            if first.as_char() == ':' && first.spacing() == Spacing::Joint && is(second, ":") =>
        {
            Some(rest)
        }
        _ => None,
    }
}

fn without_tests(stream: TokenStream) -> Vec<TokenTree> {
    let marks_test = |token: &TokenTree| match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Bracket => {
            let text = group.stream().to_string().replace(' ', "");
            text == "cfg(test)" || text.starts_with("cfg(all(test,")
        }
        _ => false,
    };
    let tokens = Vec::from_iter(stream);
    tokens.split_inclusive(ends_item).filter(|item| !item.iter().any(marks_test)).flatten().cloned().collect()
}

/// Returns the type of an item such as `impl<T> Trait for a::Type<T> {}`.
fn implemented_type(item: &[TokenTree]) -> Option<Path> {
    let mut words = item.iter().filter(|token| !matches!(token, TokenTree::Group(_))).map(TokenTree::to_string);
    words.find(|word| word != "#" && word != "unsafe").filter(|word| word == "impl")?;
    let (mut path, mut depth) = (Path::new(), 0);
    for word in words.take_while(|word| word != "where") {
        match word.as_str() {
            // The `-` of an arrow makes up for its `>`.
            "<" | "-" => depth += 1,
            ">" => depth -= 1,
            "for" if depth == 0 => path.clear(),
            _ if depth == 0 && word != ":" => path.push(word),
            _ => {}
        }
    }
    Some(path)
}
