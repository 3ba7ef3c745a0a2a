//! The command as a user meets it: programs and options in; text, files and an exit status out.

mod ambiguity;
mod documents;
mod errors;
mod folder;
mod limits;
mod measuring;
mod mutation;
mod output;
mod plans;
mod programs;
mod rejections;
mod settings;
mod values;
mod warnings;
