//! The command line.

mod arguments;
mod commands;
mod shipped;

pub use commands::command_line;
