"""Instantiate components: give each statement the scope of each instance that it belongs to."""

from bisect import bisect_right
from collections.abc import Container, Iterator, Mapping, Sequence

from whydl.problems import Code, Problem, Span, WhydlError, count
from whydl.problems.language import (
    BAD_DECLARATION,
    DUPLICATE,
    PROGRAM_LIMIT,
    SYNTAX,
    UNKNOWN_COMPONENT,
    WRONG_ARITY,
)
from whydl.program.resolve.unknown_names import MOST_SUGGESTIONS, near_name
from whydl.syntax import limits, tree
from whydl.syntax.source import Source
from whydl.syntax.statements import parse_facts_run
from whydl.syntax.tree import ComponentName, Statement, Token

_LIMITS = (
    f"components may nest {limits.COMPONENT_DEPTH} deep, and their instances "
    f"may have {limits.INSTANTIATED_STATEMENTS:,} statements in all"
)


class Scope:
    """Where a statement's names are looked up.

    `prefixes` are those of its instance and of each instance around that, ending with "".
    `arguments` are the names that its component's parameters stand for.
    """

    __slots__ = ("arguments", "key", "prefix", "prefixes")

    def __init__(self, prefixes: tuple[str, ...], arguments: Mapping[str, str]) -> None:
        self.prefixes = prefixes
        self.prefix = prefixes[0]
        self.arguments = arguments
        self.key = self.prefix + repr(arguments) if arguments else self.prefix

    def find(self, name: str, known: Container[str]) -> str | None:
        for prefix in self.prefixes:
            if prefix + name in known:
                return prefix + name
        return None

    def find_type(self, name: str, known: Container[str]) -> str | None:
        return self.find(self.arguments.get(name, name), known)

    def visible(self, known: Sequence[str] | Mapping[str, object]) -> dict[str, str]:
        """Each way to write a known name here, with the name that it stands for."""
        return {
            name[len(prefix) :]: name
            for prefix in reversed(self.prefixes)
            for name in known
            if name.startswith(prefix)
        }


TOP = Scope(("",), {})


class Component:
    """A component's declaration or, with no `head`, the whole program."""

    def __init__(
        self, head: tree.ComponentStart | None, base: int, enclosing: "Component | None"
    ) -> None:
        self.head = head
        self.base = base
        self.enclosing = enclosing
        self.statements: list[Statement] = []
        self.inner: dict[str, Component] = {}
        self.overrides: dict[str, Statement] = {}
        self.bases = head.bases if head else ()
        self.parameters = [name.text for name in head.component.arguments] if head else []
        # Offsets into the source, from `.comp` to the closing brace.
        self.start = base + head.start if head else 0
        self.end = self.start
        # That of its first instance.
        self.scope: Scope | None = None
        self.depth: int = enclosing.depth + 1 if enclosing else 0

    def holds(self, offset: int) -> bool:
        return self.start <= offset < self.end

    @property
    def name(self) -> str:
        return self.head.component.name.text if self.head else ""


class ComponentTree:
    """`placed` is each statement of the program and of each instance, with its scope."""

    def __init__(self, statements: list[Statement], source: Source) -> None:
        self.source = source
        self._span = source.span_of
        self.problems: list[Problem] = []
        self.top = Component(None, 0, None)
        self.all: list[Component] = []
        self.placed: list[tuple[Statement, Scope]] = []
        # Each instance's name in its `.init`, by its qualified name.
        self.instances: dict[str, Span] = {}
        # Each use of a component's name, as an offset, with what it stands for.
        self.uses: list[tuple[int, Component]] = []
        # An instance could not be made, so names may be unknown through no fault of their own.
        self.incomplete = False
        self._room = limits.INSTANTIATED_STATEMENTS + len(statements)
        try:
            self._nest(statements)
        except WhydlError as error:
            self.problems += error.problems
            self.incomplete = True
        for component in self.all:
            self._check_overrides(component)
        self._place(self.top, TOP, frozenset(), ())

    def place_unused(self) -> None:
        """Instantiate each component that the program does not, so that its names resolve."""
        for number, component in enumerate(self.all):
            if component.scope is None and component.enclosing is not None:
                outer = component.enclosing.scope or TOP
                prefixes = (f"{outer.prefix}<{number}>.", *outer.prefixes)
                self._place(component, Scope(prefixes, {}), frozenset(), ())

    def around(self, offset: int) -> Iterator[Component]:
        """The components around an offset into the source, innermost first."""
        index = bisect_right(self.all, offset, key=lambda component: component.start)
        component = self.all[index - 1] if index else None
        while component is not None:
            if component.holds(offset):
                yield component
            component = component.enclosing

    def scope_at(self, offset: int) -> Scope:
        """The first scope of the innermost component around an offset into the source."""
        return (next(self.around(offset), self.top) if self.all else self.top).scope or TOP

    def _report(
        self, code: Code, base: int, name: Token, message: str, related: Span | None = None
    ) -> None:
        self.problems.append(code.at(self._span(base, name), message, related=related))

    def _nest(self, statements: list[Statement]) -> None:
        current = self.top
        for statement in statements:
            node = statement.node
            if type(node) is tree.Clause:
                current.statements.append(statement)
                continue
            kind = node.kind if isinstance(node, tree.Plain) else None
            if isinstance(node, tree.ComponentStart):
                current = self._open(node, statement.base, current)
            elif (
                isinstance(node, tree.Plain) and kind == "broken" and node.tokens[0].kind == ".comp"
            ):
                self.incomplete = True
                head = ComponentName(node.tokens[0], (), node.end)
                start = tree.ComponentStart(head, (), node.start, node.end)
                current = self._open(start, statement.base, current)
            elif kind in ("}", "override") and current.enclosing is None:
                if not any(problem.code == SYNTAX.name for problem in self.problems):
                    what = "this } closes nothing" if kind == "}" else ".override needs a component"
                    self._report(SYNTAX, statement.base, Token("", "", node.start, node.end), what)
            elif kind == "}" and current.enclosing is not None:
                current.end = statement.base + node.end
                current = current.enclosing
            else:
                if isinstance(node, tree.Plain) and kind == "override":
                    current.overrides[node.tokens[0].text] = statement
                current.statements.append(statement)
        while current.head is not None and current.enclosing is not None:
            current.end = len(self.source.text)
            if not self.incomplete:
                message = f"the component {current.name} has no closing }}"
                self._report(SYNTAX, current.base, current.head.component.name, message)
            current = current.enclosing

    def _open(self, head: tree.ComponentStart, base: int, enclosing: Component) -> Component:
        component = Component(head, base, enclosing)
        self.all.append(component)
        name = head.component.name
        if component.depth > limits.COMPONENT_DEPTH:
            raise WhydlError(PROGRAM_LIMIT.at(self._span(base, name), _LIMITS))
        if (
            enclosing.inner.setdefault(name.text, component) is not component
            and name.kind == "NAME"
        ):
            self._report(DUPLICATE, base, name, f"the component {name.text} is already declared")
        return component

    def _place(
        self,
        component: Component,
        scope: Scope,
        overridden: frozenset[str],
        making: tuple[tuple[Component, object], ...],
    ) -> None:
        component.scope = component.scope or scope
        making = (*making, (component, scope.arguments))
        inherited = overridden.union(component.overrides)
        for name in component.bases:
            found = self._resolve(name, component.base, component.enclosing, scope, making)
            if found is not None:
                self._place(found[0], Scope(scope.prefixes, found[1]), inherited, making)
        self._room -= len(component.statements) + 1
        for statement in component.statements:
            node = statement.node
            if overridden:
                self.placed += [(kept, scope) for kept in self._without(statement, overridden)]
            else:
                self.placed.append((statement, scope))
            if type(node) is tree.Init:
                self._instantiate(node, statement.base, component, scope, making)

    def _without(self, statement: Statement, overridden: frozenset[str]) -> Iterator[Statement]:
        node = statement.node
        if isinstance(node, tree.Plain) and node.kind == "facts":
            for fact in parse_facts_run(self.source, statement):
                yield from self._without(fact, overridden)
        elif isinstance(node, tree.Clause) and node.heads:
            heads = [h for h in node.heads if h.name.text.partition(".")[0] not in overridden]
            if len(heads) == len(node.heads):
                yield statement
            elif heads:
                yield statement._replace(node=node._replace(heads=tuple(heads)))
        else:
            yield statement

    def _instantiate(
        self,
        node: tree.Init,
        base: int,
        within: Component,
        scope: Scope,
        making: tuple[tuple[Component, object], ...],
    ) -> None:
        name = scope.prefix + node.name.text
        if name in self.instances and not scope.prefix:
            message = f"the instance {name} is already declared"
            self._report(DUPLICATE, base, node.name, message, self.instances[name])
            return
        self.instances[name] = self._span(base, node.name)
        found = self._resolve(node.component, base, within, scope, making)
        if found is not None:
            inner = Scope((name + ".", *scope.prefixes), found[1])
            self._place(found[0], inner, frozenset(), making)

    def _resolve(
        self,
        use: ComponentName,
        base: int,
        within: Component | None,
        scope: Scope,
        making: tuple[tuple[Component, object], ...],
    ) -> tuple[Component, dict[str, str]] | None:
        """The component that a name stands for, with the names that its parameters stand for."""
        name = scope.arguments.get(use.name.text, use.name.text)
        found = _look_up(name, within, scope.arguments, set())
        given = [scope.arguments.get(each.text, each.text) for each in use.arguments]
        if found is None:
            known = self.all if len(self.problems) < MOST_SUGGESTIONS else []
            near = near_name(name, {component.name for component in known})
            code, message = UNKNOWN_COMPONENT, f"no component is named {name}"
            message += f"; did you mean {near}?" if near else ""
        elif len(given) != len(found.parameters):
            wanted = count(len(found.parameters), "parameter")
            code, message = WRONG_ARITY, f"{name} has {wanted}, but is given {len(given)}"
        elif (found, arguments := dict(zip(found.parameters, given, strict=True))) in making:
            code, message = BAD_DECLARATION, f"the component {name} contains or extends itself"
        elif len(making) > limits.COMPONENT_DEPTH or self._room < 0:
            self._room = -1
            code, message = PROGRAM_LIMIT, _LIMITS
        else:
            if use.name.text == name:
                self.uses.append((base + use.name.start, found))
            return found, arguments
        self.incomplete = True
        if not (self.source.incomplete and found is None):
            self._report(code, base, use.name, message)
        return None

    def _check_overrides(self, component: Component) -> None:
        if not component.overrides:
            return
        declared: dict[str, bool] = {}
        family = [component]
        for member in family:
            for name in member.bases:
                found = _look_up(name.name.text, member.enclosing, {}, set())
                if found is not None and found not in family:
                    family.append(found)
            for node, _, _ in member.statements:
                if isinstance(node, tree.Declaration) and member is not component:
                    allowed = any(word.text == "overridable" for word in node.qualifiers)
                    declared |= {name.text: allowed for name in node.names}
        for relation, (node, _, base) in component.overrides.items():
            if declared.get(relation) is False and isinstance(node, tree.Plain):
                message = f"{relation} cannot be overridden: declare it `overridable`"
                self._report(BAD_DECLARATION, base, node.tokens[0], message)


def _look_up(
    name: str,
    within: Component | None,
    arguments: Mapping[str, str],
    seen: set[tuple[Component, str]],
) -> Component | None:
    """Search a component, then its bases, then the components around it."""
    while within is not None:
        if name in within.inner:
            return within.inner[name]
        if (within, name) not in seen and len(seen) < 2 * limits.COMPONENT_DEPTH:
            seen.add((within, name))
            for use in within.bases:
                base_name = arguments.get(use.name.text, use.name.text)
                base = _look_up(base_name, within.enclosing, arguments, seen)
                if base is not None and (found := _look_up(name, base, arguments, seen)):
                    return found
        within = within.enclosing
    return None
