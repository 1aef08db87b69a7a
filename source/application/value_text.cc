#include <interflux/internal/application/value_text.h>
#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/problem/exceptions.h>

#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    /// Writes the value of each kind of member.
    struct ValueWriter
    {
      static constexpr const char *without_text = "<in memory>";

      const ValuePattern &pattern;

      std::string operator()(const Choice &choice) const
      {
        return choice.get();
      }

      template <typename Member>
      std::string operator()(Member *member) const
      {
        const std::string text = write(*member);
        return text.empty() && pattern.takes("automatic") ? "automatic" : text;
      }

      static std::string write(const unsigned int number)
      {
        return std::to_string(number);
      }

      static std::string write(const std::string &text)
      {
        return text;
      }

      static std::string write(const std::filesystem::path &path)
      {
        return path;
      }

      static std::string write(const Case::Source &source)
      {
        const auto *path = std::get_if<std::filesystem::path>(&source);
        return path != nullptr ? path->string() : without_text;
      }

      static std::string write(const Expression &value)
      {
        return value.function ? without_text : value.formula;
      }

      std::string write(const Case::Names &names) const
      {
        return list_names(names, pattern.takes("automatic") ? "; " : ", ");
      }

      std::string write(const Expressions &values) const
      {
        return write_all(values,
                         pattern.kind == ValuePattern::formula ? "; " : ", ");
      }

      std::string write(const std::vector<Expressions> &points) const
      {
        return write_all(points, "; ");
      }

      std::string write(const std::vector<Case::LabelRange> &ranges) const
      {
        return write_all(ranges, ", ");
      }

      /// A range of labels, or the coefficient and the ambient value of a
      /// transfer.
      std::string write(const std::pair<Expression, Expression> &pair) const
      {
        const std::string first  = write(pair.first),
                          second = write(pair.second);
        if (pattern.kind == ValuePattern::formula)
          return first + ", " + second;
        return first == second ? first : first + ".." + second;
      }

      static std::string
      write(const std::pair<TubeWidth::Unit, Expression> &width)
      {
        const auto &[unit, value] = width;
        if (unit == TubeWidth::cells)
          return std::isnan(value.number()) ? '(' + write(value) + ")h" :
                                              write(value) + 'h';
        return unit == TubeWidth::whole  ? "whole" :
               unit == TubeWidth::length ? write(value) :
                                           "";
      }

      template <typename Value>
      std::string write(const std::variant<Value, Case::FromFile> &value) const
      {
        return value.index() == 0 ? write(std::get<0>(value)) : "file";
      }

      template <typename Value>
      std::string write(const Case::Named<Value> &entries) const
      {
        std::vector<std::string> texts;
        for (const auto &[name, value] : entries)
          texts.push_back(
            list_names({name}) +
            (pattern.kind == ValuePattern::definitions ? " = " : ": ") +
            write(value));
        return join(texts, "; ");
      }

      template <typename List>
      std::string write_all(const List &list, const char *separator) const
      {
        std::vector<std::string> texts;
        texts.reserve(list.size());
        for (const auto &entry : list)
          texts.push_back(write(entry));
        return join(texts, separator);
      }
    };

    /// Reads a text into each kind of member.
    struct ValueReader
    {
      const ValuePattern &pattern;
      const std::string  &text;
      const Definitions  &definitions;

      void operator()(const Choice &choice) const
      {
        choice.set(text);
      }

      template <typename Member>
      void operator()(Member *member) const
      {
        *member = Member();
        if (!text.empty() && !(text == "automatic" && pattern.takes(text) &&
                               !definitions.defines(text)))
          read(*member);
      }

      void read(unsigned int &number) const
      {
        number = static_cast<unsigned int>(
          checked_number(evaluate_number(text, definitions), pattern));
      }

      void read(std::string &name) const
      {
        name = unquoted(text);
      }

      void read(std::filesystem::path &path) const
      {
        path = text;
      }

      void read(Case::Source &source) const
      {
        source = std::filesystem::path(text);
      }

      void read(Expression &value) const
      {
        value = text;
      }

      void read(Case::Names &names) const
      {
        // The goals, which alone may be automatic, take either separator.
        std::string list = text;
        for (std::size_t at = 0;
             pattern.takes("automatic") &&
             (at = find_unquoted(list, ';')) != std::string::npos;)
          list[at] = ',';
        names = parse_names(list);
        if (pattern.takes("automatic"))
          names.erase(std::remove(names.begin(), names.end(), ""), names.end());
      }

      void read(Expressions &values) const
      {
        if (pattern.kind != ValuePattern::formula)
          values = parse_numbers(text);
        else
          for (const std::string &entry : split(text, ';'))
            values.emplace_back(entry);
      }

      void read(std::vector<Expressions> &points) const
      {
        for (const std::string &entry : split(text, ';'))
          if (!entry.empty())
            points.push_back(parse_numbers(entry));
      }

      void read(std::vector<Case::LabelRange> &ranges) const
      {
        ranges = parse_labels(text);
      }

      void read(std::pair<TubeWidth::Unit, Expression> &width) const
      {
        width = parse_tube_width(text, definitions);
      }

      template <typename Value>
      void read(std::variant<Value, Case::FromFile> &value) const
      {
        if (text == "file" &&
            (pattern.length == ValuePattern::any || !definitions.defines(text)))
          value = Case::FromFile();
        else
          read(std::get<0>(value));
      }

      void read(Case::Named<Expression> &entries) const
      {
        entries = pattern.kind == ValuePattern::definitions ?
                    parse_definitions(text) :
                    parse_boundary_list(text);
      }

      void read(Case::Named<Expressions> &lists) const
      {
        for (const std::string &entry : split(text, ';'))
          if (const std::size_t colon = entry.find(':');
              colon != std::string::npos)
            lists.emplace_back(trimmed(entry.substr(0, colon)),
                               parse_numbers(trimmed(entry.substr(colon + 1))));
          else if (!entry.empty())
            throw InputError(
              "",
              quote(entry) +
                " names no definition. Write it like 'R: 60, 80, 100'.");
      }

      void read(Case::Named<std::pair<Expression, Expression>> &transfers) const
      {
        for (const auto &[name, data] : parse_boundary_list(text))
          {
            const std::vector<std::string> both = split(data.formula, ',');
            if (both.size() != 2)
              throw InputError("",
                               quote(data.formula) +
                                 " is not a coefficient and an ambient value. "
                                 "Write them like 'bottom: 10.5, 20', with "
                                 "decimal points, and ';' between boundaries.");
            transfers.push_back({name, {both[0], both[1]}});
          }
      }
    };
  } // namespace

  std::string text_of(const Parameter &parameter)
  {
    return std::visit(ValueWriter{parameter.pattern}, parameter.member);
  }

  void read_text(const Parameter   &parameter,
                 const std::string &text,
                 const Definitions &definitions)
  {
    std::visit(ValueReader{parameter.pattern, text, definitions},
               parameter.member);
  }
} // namespace Interflux::internal
