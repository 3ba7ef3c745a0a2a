//! Declarations and the other statements that start with `#`.

use super::token::{self, Parsed, Reader, eat, expect, keyword, list, missing, refuse};
use super::tree::{
    Body, BodyKind, Declaration, Head, Name, Purpose, Role, Rule, Single, Statement,
};
use crate::function::Extreme;
use crate::schema::{Class, Column, ColumnType, Filter, Truth};
use crate::source::Span;

impl<'a> Reader<'a> {
    fn name(&self, input: &'a str) -> Parsed<'a, Name> {
        match token::identifier(input) {
            Ok((rest, text)) => {
                Ok((rest, Name { text: text.into(), span: self.span(input, rest) }))
            }
            Err(_) => missing(input, "a name"),
        }
    }

    fn signed_name(&self, input: &'a str) -> Parsed<'a, Name> {
        let Some(rest) = eat(input, "-") else { return self.name(input) };
        let (rest, name) = self.name(rest)?;
        Ok((rest, Name { text: format!("-{}", name.text), span: self.span(input, rest) }))
    }

    fn quoted_name(&self, input: &'a str) -> Parsed<'a, Name> {
        expect(input, "\"", "text in double quotes")?;
        let (rest, text) = token::quoted(input)?;
        Ok((rest, Name { text, span: self.span(input, rest) }))
    }

    pub fn directive(&self, start: &'a str, input: &'a str) -> Parsed<'a, Statement> {
        let (rest, word) = token::identifier(input).unwrap_or((input, ""));
        let (rest, statement) = match word {
            "event" => self.declaration(Class::Event, Role::Plain, rest)?,
            "action" => self.declaration(Class::Event, Role::Action, rest)?,
            "table" => self.declaration(Class::Table, Role::Plain, rest)?,
            "timed" => self.declaration(Class::Timed, Role::Plain, rest)?,
            "composite" => self.declaration(Class::Timed, Role::Composite, rest)?,
            "fluent" => self.declaration(Class::Fluent, Role::Plain, rest)?,
            "output" => {
                let (rest, names) = list(rest, ".", |input| self.signed_name(input))?;
                return Ok((rest, Statement::Output(names)));
            }
            "const" => {
                let (rest, name) = self.name(rest)?;
                let (rest, value) = self.term(expect(rest, "=", "`=`")?.0)?;
                (rest, Statement::Const(name, value))
            }
            "include" => self.quoted_name(rest).map(|(rest, it)| (rest, Statement::Include(it)))?,
            "partition" => self.name(rest).map(|(rest, it)| (rest, Statement::Partition(it)))?,
            "wellfounded" => (rest, Statement::Wellfounded(self.span(start, rest))),
            "least" | "greatest" => {
                let extreme = if word == "least" { Extreme::Least } else { Extreme::Greatest };
                self.atom(rest).map(|(rest, it)| (rest, Statement::Best(extreme, it)))?
            }
            "revisable" => return self.revisable(start, rest),
            "cost" => return self.cost(start, rest),
            "constraint" => return self.constraint(start, rest),
            _ => {
                let known = "`event`, `table`, `timed`, `fluent`, `action`, `composite`, `output`, \
                             `const`, `include`, `partition`, `cost`, `least`, `greatest`, \
                             `wellfounded`, `revisable` or `constraint`";
                return missing(input, known);
            }
        };
        Ok((expect(rest, ".", "`.`")?.0, statement))
    }

    fn declaration(&self, class: Class, role: Role, input: &'a str) -> Parsed<'a, Statement> {
        let (rest, name) = self.name(input)?;
        if token::is_variable(&name.text) {
            return refuse(input, "the name of a relation starts in lower case");
        }
        let (rest, columns) = match eat(rest, "(") {
            Some(rest) => list(rest, ")", |input| self.column(input))?,
            None => (rest, Vec::new()),
        };
        let (rest, filter) = self.filter(rest)?;
        let (rest, single) = self.single(class, rest)?;
        let declaration = Declaration { class, role, name, columns, filter, single };
        Ok((rest, Statement::Declaration(declaration)))
    }

    fn single(&self, class: Class, input: &'a str) -> Parsed<'a, Option<Single>> {
        let chosen = keyword(input, "choose");
        let Some(mut rest) = chosen.or(keyword(input, "single")) else { return Ok((input, None)) };
        if class != Class::Fluent {
            return refuse(input, "only a `#fluent` can be declared to have one value at a time");
        }
        let mut columns = Vec::new();
        loop {
            let (after, name) = self.name(rest)?;
            columns.push(name);
            match eat(after, ",") {
                Some(after) => rest = after,
                None => {
                    let (chooses, span) = (chosen.is_some(), self.span(input, after));
                    return Ok((after, Some(Single { columns, chooses, span })));
                }
            }
        }
    }

    fn filter(&self, mut rest: &'a str) -> Parsed<'a, Filter> {
        let mut filter = Filter::default();
        let Filter { part, start, pattern, .. } = &mut filter;
        for (word, clause) in [("from", part), ("starting", start), ("matching", pattern)] {
            if let Some(after) = keyword(rest, word) {
                let (after, name) = self.quoted_name(after)?;
                (rest, *clause) = (after, Some(name.text));
            }
        }
        if let Some(after) = keyword(rest, "where") {
            let (after, column) = self.quoted_name(after)?;
            let (after, text) = self.quoted_name(expect(after, "=", "`=`")?.0)?;
            (rest, filter.wanted) = (after, Some((column.text, text.text)));
        }
        Ok((rest, filter))
    }

    fn column(&self, input: &'a str) -> Parsed<'a, (Column, Span)> {
        let (mut rest, name) = self.name(input)?;
        let mut column = Column::named(name.text);
        if let Some(after) = eat(rest, ":").and_then(|after| keyword(after, "bool")) {
            (column.declared, column.is_truth, rest) = (Some(ColumnType::Text), true, after);
        } else if let Some(after) = eat(rest, ":") {
            let mut types = ColumnType::NAMES.iter();
            let Some((after, it)) = types.find_map(|(name, it)| Some((keyword(after, name)?, *it)))
            else {
                return missing(
                    after,
                    "`int`, `float`, `text`, `bool`, `datetime`, `duration` or `term`",
                );
            };
            column.declared = Some(it);
            rest = after;
        }
        if let Some(after) =
            eat(rest, "(").filter(|_| column.declared == Some(ColumnType::Datetime))
        {
            let (after, format) = self.quoted_name(after)?;
            column.format = Some(format.text);
            rest = expect(after, ")", "`)`")?.0;
        }
        if let Some(after) = eat(rest, "=").and_then(|after| keyword(after, "@row")) {
            column.is_row_number = true;
            rest = after;
        } else if let Some(after) = eat(rest, "=") {
            let (after, header) = self.quoted_name(after)?;
            let mut parts = vec![header.text];
            rest = after;
            while let Some(after) = eat(rest, "+") {
                let (after, part) = self.quoted_name(after)?;
                parts.push(part.text);
                rest = after;
            }
            if parts.len() == 1 { column.header = parts.pop() } else { column.parts = parts }
        }
        Ok((rest, (column, self.span(input, rest))))
    }

    fn revisable(&self, start: &'a str, input: &'a str) -> Parsed<'a, Statement> {
        let ((mut rest, atom), mut initial, mut body) = (self.atom(input)?, Truth::False, None);
        if let Some(after) = eat(rest, "=") {
            let named =
                Truth::NAMES.iter().find_map(|(name, it)| Some((keyword(after, name)?, *it)));
            (rest, initial) =
                named.map_or_else(|| missing(after, "`false`, `undefined` or `true`"), Ok)?;
        }
        if let Some(after) = eat(rest, ":-") {
            (rest, body) = self.body(after).map(|(rest, body)| (rest, Some(body)))?;
        }
        let rest =
            expect(rest, ".", if body.is_some() { "`,` or `.`" } else { "`=`, `:-` or `.`" })?.0;
        let (head_span, purpose, span) =
            (atom.span, Purpose::Revisable(initial), self.span(start, rest));
        let head = Head::Atom(atom);
        Ok((rest, Statement::Rule(Rule { head, head_span, body, consequent: None, purpose, span })))
    }

    fn cost(&self, start: &'a str, input: &'a str) -> Parsed<'a, Statement> {
        let (rest, amount) = self.term(input)?;
        let head_span = self.span(start, rest);
        let (rest, body) = match eat(rest, ":-") {
            Some(after) => self.body(after).map(|(rest, body)| (rest, Some(body)))?,
            None => (rest, None),
        };
        let rest = expect(rest, ".", if body.is_some() { "`,` or `.`" } else { "`:-`" })?.0;
        let (head, purpose, span) = (Head::Cost(amount), Purpose::Plain, self.span(start, rest));
        Ok((rest, Statement::Rule(Rule { head, head_span, body, consequent: None, purpose, span })))
    }

    fn constraint(&self, start: &'a str, input: &'a str) -> Parsed<'a, Statement> {
        let (rest, first) = self.body(input)?;
        let (rest, mut parts, consequent) = match eat(rest, "=>") {
            None => (rest, Vec::new(), Some(first)),
            Some(after) => match keyword(after, "fail") {
                Some(rest) => (rest, vec![first], None),
                None => self.body(after).map(|(rest, body)| (rest, vec![first], Some(body)))?,
            },
        };
        let rest = expect(rest, ".", "`,`, `;` or `.`")?.0;
        let (place, span) = (consequent.as_ref().map(|it| it.span), self.span(start, rest));
        parts
            .extend(consequent.map(|it| Body { span: it.span, kind: BodyKind::Not(Box::new(it)) }));
        let body = Some(Body { kind: BodyKind::And(parts), span });
        let purpose = Purpose::Constraint(place.unwrap_or_default());
        Ok((
            rest,
            Statement::Rule(Rule {
                head: Head::Stop,
                head_span: span,
                body,
                consequent: None,
                purpose,
                span,
            }),
        ))
    }
}
