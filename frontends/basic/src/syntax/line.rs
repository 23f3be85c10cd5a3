//! What the grammar makes of one statement's tokens, and the helpers that its actions use.

use std::rc::Rc;

use propfan_frontend::{Diagnostic, Span};

use super::ast::*;

/// A whole statement, or the part of a block that stands on one line.
#[derive(Debug)]
pub enum Line {
    Statement(StatementKind),
    For(Box<For>),
    Next(Option<Name>),
    Do(Option<Test>),
    Loop(Option<Test>),
    While(Expr),
    Select(Expr),
    Case(Vec<Bounds>),
    Try,
    Catch(Option<Expr>),
    /// Its body is still empty.
    Routine(Routine),
    Class(Name, ClassKind),
    Enum(Option<Name>),
    Members(Vec<(Name, Option<Expr>)>),
    Assembly {
        is_shared: bool,
    },
    Parameters(Vec<Declarator>),
    Value(Expr, Option<TypeExpr>),
}

/// Groups a run of `and`, `or` and `xor`.
pub fn logic(first: Expr, rest: Vec<(Binary, Expr)>, flat: bool) -> Expr {
    let mut looser: Option<(Expr, Binary)> = None;
    let close = |looser, right| match looser {
        Some((left, op)) => Expr::binary(op, left, right),
        None => right,
    };
    let mut current = first;
    for (op, operand) in rest {
        if flat || op == Binary::And {
            current = Expr::binary(op, current, operand);
        } else {
            looser = Some((close(looser, current), op));
            current = operand;
        }
    }
    close(looser, current)
}

/// A type after a variable also covers the untyped ones before it; `leading` covers any that are left.
pub fn spread_types(leading: Option<TypeExpr>, mut variables: Vec<Declarator>) -> Vec<Declarator> {
    let mut ty = leading.map(Rc::new);
    for variable in variables.iter_mut().rev() {
        ty = variable.ty.take().or(ty);
        variable.ty.clone_from(&ty);
    }
    variables
}

/// Gives a class from a file the constants of the `with` that ends its statement.
pub fn with_overrides(ty: Option<&mut TypeExpr>, given: Vec<Definition>) -> Result<(), Diagnostic> {
    match (ty.map(|ty| &mut ty.kind), given.first()) {
        (_, None) => {}
        (Some(TypeKind::File { overrides, .. }), _) => *overrides = given,
        (_, Some(first)) => {
            return Err(Diagnostic::error(first.name.span, "`with` can only follow `class using \"file\"`"));
        }
    }
    Ok(())
}

pub fn routine(name: Name, parameters: Vec<Declarator>, results: Results) -> Routine {
    let signature = Signature { parameters, results };
    Routine { name, signature, type_parameters: Vec::new(), attributes: String::new(), body: Body::Later }
}

pub fn returning(value: Expr) -> Statement {
    Statement { span: value.span, kind: StatementKind::Return(vec![value]) }
}

/// A function whose body is one expression.
pub fn formula(name: Name, parameters: Vec<Declarator>, value: Expr) -> Rc<Routine> {
    Rc::new(Routine { body: Body::Statements(vec![returning(value)]), ..routine(name, parameters, Results::Implied) })
}

/// `fields` are the expressions of an `input`, each with whether a semicolon follows it.
pub fn input(handle: Option<Expr>, mut fields: Vec<(Expr, bool)>, last: Expr, whole_line: bool) -> StatementKind {
    let mut prompt = Vec::new();
    if let Some((Expr { kind: ExprKind::Text(text), .. }, asks)) = fields.first() {
        prompt = [text.as_slice(), if *asks && !whole_line { b"? " } else { b"" }].concat();
        fields.remove(0);
    }
    let targets = fields.into_iter().map(|(target, _)| target).chain([last]).collect();
    StatementKind::Input(Box::new(Input { handle, prompt, targets, whole_line }))
}

pub fn line_number(number: u64, span: Span) -> Name {
    Name::new(&number.to_string(), span)
}
