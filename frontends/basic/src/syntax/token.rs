//! Tokens, and the table of keywords and symbols.

use std::rc::Rc;

use propfan_frontend::Span;

use super::ast::{Name, Routine};

#[derive(Clone, Debug)]
pub struct Lexeme {
    pub token: Token,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Token {
    Key(Key),
    Name(Name),
    /// A reserved word that names a type.
    TypeName(Name),
    Integer(u64),
    Real(f64),
    Text(Vec<u8>),
    /// A whole `data` statement.
    Data(Vec<u8>),
    /// An anonymous routine with statements in it, parsed before the statement that holds it.
    Lambda(Rc<Routine>),
    /// Text that is no token, with the reason.
    Invalid(String),
}

impl Lexeme {
    pub fn new(key: Key, span: Span) -> Self {
        Self { token: Token::Key(key), span }
    }

    pub fn key(&self) -> Option<Key> {
        match self.token {
            Token::Key(key) => Some(key),
            _ => None,
        }
    }

    pub fn is(&self, key: Key) -> bool {
        self.key() == Some(key)
    }

    pub fn name(&self) -> Option<&Name> {
        match &self.token {
            Token::Name(name) => Some(name),
            _ => None,
        }
    }

    /// The keyword that this is, or could be in the right place.
    pub fn possible_key(&self) -> Option<Key> {
        self.key().or_else(|| Key::contextual(&self.name()?.key))
    }

    pub fn ends_operand(&self) -> bool {
        use Key::*;
        self.key().is_none_or(|key| matches!(key, RightParen | Nil | This | Input | Output | Direction))
    }
}

macro_rules! keys {
    ($($(#[$doc:meta])* $group:ident { $($variant:ident $text:literal)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Key {
            $($($variant,)*)*
        }

        impl Key {
            pub fn text(self) -> &'static str {
                match self {
                    $($(Self::$variant => $text,)*)*
                }
            }

            $(
                $(#[$doc])*
                pub fn $group(text: &str) -> Option<Self> {
                    match text {
                        $($text => Some(Self::$variant),)*
                        _ => None,
                    }
                }
            )*
        }
    };
}

keys! {
    /// The words that are never names.
    reserved {
        Abs "abs" And "and" As "as" Asm "asm" Case "case" Class "class" Close "close" Const "const" Continue "continue"
        Cpu "cpu" Declare "declare" Dim "dim" Direction "direction" Do "do" Else "else" End "end" EndIf "endif"
        Enum "enum" Exit "exit" For "for" Function "function" Goto "goto" If "if" Input "input" Let "let" Loop "loop"
        Mod "mod" Next "next" Nil "nil" Not "not" Open "open" Or "or" Output "output" Pointer "pointer" Print "print"
        Program "program" Put "put" Return "return" Select "select" This "self" Shared "shared" Sqrt "sqrt" Step "step"
        Sub "sub" Then "then" To "to" Type "type" Until "until" Using "using" Var "var" Wend "wend" While "while"
        With "with" Xor "xor"
    }
    /// The words that are keywords only where a name would make no sense.
    contextual {
        Alias "alias" AndAlso "andalso" Base "base" ByRef "byref" ByVal "byval" Call "call" Cast "cast" Catch "catch"
        Def "def" DefInt "defint" DefSng "defsng" Delete "delete" ElseIf "elseif" Explicit "explicit" Get "get"
        Gosub "gosub" HasMethod "_hasmethod" Implements "implements" Implicit "implicit" Interface "interface" Lib "lib"
        Line "line" New "new" On "on" Option "option" OrElse "orelse" Ptr "ptr" Read "read" Register "register"
        Restore "restore" SameTypes "_sametypes" Shl "shl" Shr "shr" SizeOf "sizeof" Throw "throw"
        ThrowIfCaught "throwifcaught" Try "try" Union "union"
    }
    symbol {
        LeftParen "(" RightParen ")" LeftBracket "[" RightBracket "]" LeftBrace "{" RightBrace "}" Comma ","
        Semicolon ";" Colon ":" Dot "." Hash "#" DoubleHash "##" Backslash "\\" At "@" AbsoluteAt "@@@" Plus "+"
        Minus "-" Star "*" Slash "/" Caret "^" Equal "=" NotEqual "<>" Less "<" LessEqual "<=" Greater ">"
        GreaterEqual ">=" Increment "++" Decrement "--" LineEnd "\n"
    }
    /// What is put among a statement's tokens to tell the grammar how to read them.
    #[expect(dead_code, reason = "no text stands for a marker")]
    marker {
        Arguments "arguments" InputStatement "input statement" Template "template" Members "members" Value "value"
        Operand "operand" FileEnd "end of file"
    }
}

pub fn is_type_name(word: &str) -> bool {
    const NAMES: [&str; 12] =
        ["any", "byte", "double", "integer", "long", "short", "single", "ubyte", "uinteger", "ulong", "ushort", "word"];
    NAMES.contains(&word)
}
