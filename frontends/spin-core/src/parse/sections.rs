//! Sorts a file's lines into its CON, VAR, OBJ, DAT, PUB and PRI blocks, and parses the declarations.

use propfan_frontend::{Diagnostic, Source, Span};

use super::scan::scan;
use super::{Context, Parser, Token, TokenKind, span_of};
use crate::syntax::{AssemblyLine, ConstantItem, Declaration, Expr, Header, Line, Name, ObjectDeclaration};

#[derive(Default)]
pub struct Sections<'s> {
    /// A list for each CON block.
    pub constants: Vec<Vec<ConstantItem>>,
    /// A list for each line.
    pub variables: Vec<Vec<Declaration>>,
    pub objects: Vec<ObjectDeclaration>,
    /// The lines of all DAT blocks.
    pub data: Vec<AssemblyLine>,
    /// The labels that are followed by the name of a structure.
    pub typed_labels: Vec<(Name, Expr)>,
    pub methods: Vec<MethodSource<'s>>,
    pub aliases: Vec<Alias>,
    /// The words on declarations that did not parse. To call them undefined would only repeat the error.
    pub doubtful: Vec<Name>,
}

/// The body waits until the object's names are known.
pub struct MethodSource<'s> {
    pub is_public: bool,
    pub header: Header,
    /// The whole of the PUB or PRI line.
    pub span: Span,
    pub lines: Vec<Vec<Token<'s>>>,
}

/// `PUB name = target`
pub struct Alias {
    pub name: Name,
    pub target: Name,
    pub is_public: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Block {
    Con,
    Var,
    Obj,
    Dat,
    Pub,
    Pri,
    Alias,
    /// A DEV block, or the body of a method whose header is faulty.
    Ignored,
}

impl Block {
    fn opened_by(line: &[Token]) -> Option<Self> {
        use Block::*;
        const WORDS: [(&str, Block); 6] =
            [("con", Con), ("var", Var), ("obj", Obj), ("dat", Dat), ("pub", Pub), ("pri", Pri)];
        match line {
            [only] if only.column == 1 && only.is("dev") => Some(Ignored),
            _ => WORDS.iter().find(|(word, _)| line[0].is(word)).map(|&(_, block)| block),
        }
    }
}

impl<'s> Sections<'s> {
    /// A file of bare assembly starts `in_data`.
    pub fn read(source: &'s Source, in_data: bool, parser: &mut Parser) -> Self {
        let (mut lines, unclosed) =
            scan(source, 0..source.text.len(), parser.dialect.lexicon(), parser.host.options().tab_width);
        unclosed.into_iter().for_each(|error| parser.host.report(error));
        super::assembly::join_namespaces(&source.text, &mut lines);
        let mut sections = Self { constants: vec![Vec::new()], ..Self::default() };
        if let Some(name) = parser.dialect.rules().first_variable {
            sections.variables.push(vec![Declaration::new(Name { text: name.into(), span: source.span(0, 0) })]);
        }
        let mut block = if in_data { Block::Dat } else { Block::Con };
        let mut lines = lines.into_iter();
        while let Some(mut line) = lines.next() {
            if let [.., keyword, name, open] = line[..]
                && keyword.is("%interface")
                && open.is("(")
                && (block == Block::Con || line[0].is("con"))
            {
                block = Block::Con;
                sections.add_interface(name, &mut lines, parser);
                continue;
            }
            if let Some(opened) = Block::opened_by(&line) {
                let keyword = line.remove(0);
                block = opened;
                match block {
                    Block::Con => sections.constants.push(Vec::new()),
                    Block::Pub | Block::Pri => {
                        block = sections.open_method(keyword, &line, parser);
                        continue;
                    }
                    _ => {}
                }
            }
            // flexspin lets the members of a structure go on after a comma.
            while block == Block::Con
                && parser.host.conventions().shared_syntax
                && line.last().is_some_and(|last| last.is(","))
                && line.iter().take(3).any(|token| token.is("("))
                && let Some(more) = lines.next()
            {
                line.extend(more);
            }
            if !line.is_empty() {
                sections.add(block, line, parser);
            }
        }
        propfan_pasm::qualify_labels(&mut sections.data);
        sections
    }

    /// Takes the lines up to the `)`, each of which is like the first line of a public method.
    fn add_interface(&mut self, name: Token, lines: &mut impl Iterator<Item = Vec<Token<'s>>>, parser: &mut Parser) {
        let mut methods = Vec::new();
        loop {
            match lines.next().as_deref() {
                Some([close]) if close.is(")") => break,
                Some([keyword, header @ ..]) if keyword.is("pub") && !header.is_empty() => {
                    if let Some(Line::Header(header)) = parser.line(Context::Header, header) {
                        methods.push(header);
                    }
                }
                other => {
                    parser.error(other.map_or(name.span, span_of), "expected a `pub` line or the `)` of the interface");
                    break;
                }
            }
        }
        if methods.is_empty() {
            parser.error(name.span, "an interface needs at least one method");
        }
        let name = Name { text: name.text.into(), span: name.span };
        self.constants.push(vec![ConstantItem::Interface { name, methods }]);
    }

    /// Gives the kind of block that follows the line.
    fn open_method(&mut self, keyword: Token, line: &[Token], parser: &mut Parser) -> Block {
        let is_public = keyword.is("pub");
        if line.is_empty() {
            parser.host.report(Diagnostic::error(keyword.span, format!("expected a name after `{}`", keyword.text)));
            return Block::Ignored;
        }
        let Some(Line::Header(header)) = parser.line(Context::Header, line) else {
            self.doubt(&line[..1]);
            return Block::Ignored;
        };
        if let Some(target) = header.alias_of {
            self.aliases.push(Alias { name: header.name, target, is_public });
            return Block::Alias;
        }
        self.methods.push(MethodSource { is_public, header, span: keyword.span.to(span_of(line)), lines: Vec::new() });
        if is_public { Block::Pub } else { Block::Pri }
    }

    fn add(&mut self, block: Block, line: Vec<Token<'s>>, parser: &mut Parser) {
        let context = match block {
            Block::Con => Context::Constants,
            Block::Var => Context::Variables,
            Block::Obj => Context::Object,
            Block::Dat => {
                let structure = parser.structure_after_label(&line);
                let tokens = if structure.is_some() { &line[..1] } else { &line };
                self.typed_labels.extend(
                    structure.map(|structure| (Name { text: line[0].text.into(), span: line[0].span }, structure)),
                );
                return match parser.assembly_line(tokens, parser.data_chip()) {
                    Some(parsed) => self.data.push(parsed),
                    None => self.doubt(&line[..1]),
                };
            }
            Block::Pub | Block::Pri => {
                if let Some(method) = self.methods.last_mut() {
                    method.lines.push(line);
                }
                return;
            }
            Block::Alias => return parser.error(line[0].span, "an alias has no body"),
            Block::Ignored => return,
        };
        match (parser.line(context, &line), self.constants.last_mut()) {
            (Some(Line::Constants(items)), Some(block)) => block.extend(items),
            (Some(Line::Variables(variables)), _) => self.variables.push(variables),
            (Some(Line::Object(object)), _) => self.objects.push(object),
            _ => self.doubt(&line),
        }
    }

    fn doubt(&mut self, tokens: &[Token]) {
        let words = tokens.iter().filter(|token| token.kind == TokenKind::Word);
        self.doubtful.extend(words.map(|word| Name { text: word.text.into(), span: word.span }));
    }
}
