//! The command as a user meets it: programs and options in; text, files and an exit status out.

mod acting;
mod agreement;
mod ambiguity;
mod costs;
mod documents;
mod errors;
mod explanations;
mod folder;
mod habits;
mod help;
mod limits;
mod live;
mod lookahead;
mod measuring;
mod mutation;
mod obligations;
mod output;
mod page;
mod plans;
mod programs;
mod queries;
mod rejections;
mod settings;
mod values;
mod warnings;
mod wellfounded;
