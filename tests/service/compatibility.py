"""Finds the changes between two OpenAPI documents that would break a client of the older one."""

import math

_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def breaking_changes(old, new):
    return sorted(set(_Comparison(old, new).routes()))


def _resolved(document, node):
    while "$ref" in node:
        target = document
        for step in node["$ref"].split("/")[1:]:
            target = target[step]
        node = target | {key: value for key, value in node.items() if key != "$ref"}
    return node


def _choices(document, schema):
    """The members of a union, nested or not; a plain schema is its own only member."""
    schema = _resolved(document, schema)
    members = schema.get("anyOf") or schema.get("oneOf")
    return [each for member in members for each in _choices(document, member)] if members else [schema]


def _values(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


def _covers(wide, narrow):
    kinds = wide.get("type"), narrow.get("type")
    return kinds[0] in (None, kinds[1]) or kinds == ("number", "integer")


class _Comparison:
    def __init__(self, old, new):
        self.old, self.new, self.seen = old, new, set()

    def routes(self):
        for name in self.old["components"]["schemas"].keys() - self.new["components"]["schemas"].keys():
            yield f"the schema {name} was removed"
        for path, methods in self.old["paths"].items():
            for method, before in methods.items():
                where = f"{method.upper()} {path}"
                if after := self.new["paths"].get(path, {}).get(method):
                    yield from self.route(where, before, after)
                else:
                    yield f"{where} was removed"

    def route(self, where, before, after):
        if before["operationId"] != after["operationId"]:
            yield f"{where} has another operationId"
        yield from self.member(where, _parameters(before), _parameters(after), sent=True)
        yield from self.content(where, before.get("requestBody", {}), after.get("requestBody", {}), sent=True)
        for status, response in before["responses"].items():
            if status not in after["responses"]:
                yield f"{where} no longer gives {status}"
                continue
            pair = _resolved(self.old, response), _resolved(self.new, after["responses"][status])
            for header in pair[0].get("headers", {}).keys() - pair[1].get("headers", {}).keys():
                yield f"{where} {status} lost the header {header}"
            yield from self.content(f"{where} {status}", *pair, sent=False)

    def content(self, where, before, after, sent):
        for media_type, old in before.get("content", {}).items():
            if new := after.get("content", {}).get(media_type):
                yield from self.schema(where, old["schema"], new["schema"], sent)
            else:
                yield f"{where} lost {media_type}"

    def schema(self, where, before, after, sent):
        """`sent` by the client, a schema may only widen; received, it may gain fields and kinds of object."""
        defaults = _resolved(self.old, before).get("default"), _resolved(self.new, after).get("default")
        if sent and defaults[0] is not None and defaults[0] != defaults[1]:
            yield f"{where} has another default"
        olds, news = _choices(self.old, before), _choices(self.new, after)
        # Outside a union, a received object may become one of another name, if that has all of its fields.
        any_name = not sent and len(olds) == len(news) == 1 and "properties" in olds[0]
        for old in olds:
            namesakes = [new for new in news if any_name or new.get("title") == old.get("title")]
            fitting = [new for new in namesakes if _covers(new, old)]
            if fitting:
                yield from min((list(self.member(where, old, new, sent)) for new in fitting), key=len)
            else:
                yield f"{where} can no longer be {old.get('title') or old.get('type')}"
        for new in () if sent else news:
            if not any(_covers(old, new) for old in olds):
                yield f"{where} may now be {new.get('type')}"

    def member(self, where, old, new, sent):
        if title := old.get("title"):
            # A named schema is compared once, which also ends recursion.
            if (title, new.get("title"), sent) in self.seen:
                return
            self.seen.add((title, new.get("title"), sent))
            where = title
        if _values(new) is not None and (sent or _values(old) is not None):
            for value in _values(old) or ["any value"]:
                if value not in _values(new):
                    yield f"{where} can no longer be {value}"
        if sent:
            yield from _narrowed(where, old, new)
        if "items" in old or "items" in new:
            yield from self.schema(f"{where}[]", old.get("items", {}), new.get("items", {}), sent)
        if isinstance(values := old.get("additionalProperties"), dict):
            yield from self.schema(f"{where}.*", values, new.get("additionalProperties") or {}, sent)
        yield from self.fields(where, old, new, sent)

    def fields(self, where, old, new, sent):
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.schema(f"{where}.{name}", field, new["properties"][name], sent)
            else:
                yield f"{where}.{name} was removed"
        before, after = set(old.get("required", ())), set(new.get("required", ()))
        for name in after - before if sent else (before - after) & new.get("properties", {}).keys():
            yield f"{where}.{name} is {'newly required' if sent else 'no longer always sent'}"


def _narrowed(where, old, new):
    tighter = [key for key in _LOWER if new.get(key, -math.inf) > old.get(key, -math.inf)]
    tighter += [key for key in _UPPER if new.get(key, math.inf) < old.get(key, math.inf)]
    tighter += [key for key in ("pattern", "multipleOf") if new.get(key) not in (None, old.get(key))]
    return [f"{where} has a tighter {key}" for key in tighter]


def _parameters(route):
    """A route's parameters as the schema of one object."""
    parameters = {f"{each['in']}:{each['name']}": each for each in route.get("parameters", ())}
    return {
        "properties": {name: each["schema"] for name, each in parameters.items()},
        "required": [name for name, each in parameters.items() if each.get("required")],
    }
