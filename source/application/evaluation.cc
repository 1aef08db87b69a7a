#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/evaluation.h>
#include <interflux/internal/application/text_file.h>
#include <interflux/internal/application/value_text.h>
#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/studies/setup/case_queries.h>

#include <deal.II/base/exceptions.h>

#include <cmath>
#include <set>

namespace Interflux::internal
{
  namespace
  {
    /// Calls a function for each Expression in a member, however deep it lies.
    struct EachExpression
    {
      std::function<void(Expression &)> work;

      void operator()(Expression &value) const
      {
        work(value);
      }

      void operator()(Expressions &values) const
      {
        std::for_each(values.begin(), values.end(), work);
      }

      template <typename Entry>
      void operator()(std::vector<Entry> &list) const
      {
        for (Entry &entry : list)
          (*this)(entry);
      }

      template <typename First, typename Second>
      void operator()(std::pair<First, Second> &pair) const
      {
        (*this)(pair.first);
        (*this)(pair.second);
      }

      template <typename Value>
      void operator()(std::variant<Value, Case::FromFile> &value) const
      {
        if (value.index() == 0)
          (*this)(std::get<0>(value));
      }

      template <typename Other>
      void operator()(Other & /*without_expressions*/) const
      {}

      void visit(const CaseMember &member) const
      {
        std::visit(
          [this](const auto &entry) {
            if constexpr (std::is_pointer_v<std::decay_t<decltype(entry)>>)
              (*this)(*entry);
          },
          member);
      }
    };

    /// The member of a parameter if it is of this type, or else null.
    template <typename Member>
    Member *member_of(const Parameter &parameter)
    {
      Member *const *member = std::get_if<Member *>(&parameter.member);
      return member != nullptr ? *member : nullptr;
    }

    /// Checks one parameter, and makes its numbers plain.
    class ValueCheck
    {
    public:
      ValueCheck(const Parameter   &parameter,
                 const Definitions &definitions,
                 const unsigned int dim,
                 std::string        typed)
        : parameter(parameter)
        , pattern(parameter.pattern)
        , definitions(definitions)
        , dim(dim)
        , typed(std::move(typed))
      {}

      void run(std::vector<std::filesystem::path> &files) const
      {
        if (pattern.kind == ValuePattern::choice && text_of(parameter).empty())
          throw InputError(
            "", "This value is not allowed. Give " + pattern.in_words + ".");
        check_given(parameter, text_of(parameter));
        if (const unsigned int *count = member_of<unsigned int>(parameter))
          checked_number(*count, pattern);
        if (pattern.kind == ValuePattern::file)
          check_file(files);
        // A single value may be left empty, but no entry of a list.
        const bool may_be_empty =
          member_of<Expression>(parameter) != nullptr ||
          member_of<std::pair<TubeWidth::Unit, Expression>>(parameter) !=
            nullptr;
        // A point that has no effect may be left over from another dimension.
        if (parameter.idle_reason.empty() ||
            pattern.kind == ValuePattern::formula)
          check_lengths();
        EachExpression{[&](Expression &value) {
          if (!value.empty() || !may_be_empty)
            check(value);
        }}.visit(parameter.member);

        if (const auto *ranges =
              member_of<std::vector<Case::LabelRange>>(parameter))
          for (const auto &[lowest, highest] : *ranges)
            if (highest.number() < lowest.number())
              throw InputError("",
                               quote(lowest.formula + ".." + highest.formula) +
                                 " is not a range. Write it like 90..255, with "
                                 "the lower end first.");
      }

    private:
      void check(Expression &value) const
      {
        if (value.function && pattern.kind != ValuePattern::formula)
          throw InputError(
            "", "This cannot be a function. Give " + pattern.in_words + ".");
        value.formula = trimmed(plain_text(value.formula));
        if (pattern.kind == ValuePattern::formula)
          Formula::of(value, definitions, pattern.scope, pattern.state);
        if (pattern.kind != ValuePattern::number &&
            pattern.kind != ValuePattern::count)
          return;
        const double given = evaluate_number(value.formula, definitions);
        try
          {
            const double number = checked_number(given, pattern);
            value               = pattern.kind == ValuePattern::count ?
                                    Expression(std::to_string(std::llround(number))) :
                                    Expression(number);
          }
        catch (const InputError &error)
          {
            throw InputError("", error.what() + decimal_comma_advice(typed));
          }
      }

      void check_lengths() const
      {
        const auto *size =
          member_of<std::variant<Expressions, Case::FromFile>>(parameter);
        if (const Expressions *list = size != nullptr ?
                                        std::get_if<Expressions>(size) :
                                        member_of<Expressions>(parameter);
            list != nullptr && !list->empty())
          check_length(list->size(), typed);
        if (const auto *points = member_of<std::vector<Expressions>>(parameter))
          for (std::size_t k = 0; k < points->size(); ++k)
            {
              const std::vector<std::string> texts = split(typed, ';');
              check_length((*points)[k].size(),
                           texts.size() == points->size() ? texts[k] : typed);
            }
      }

      void check_length(const std::size_t size, const std::string &text) const
      {
        std::set<std::size_t> sizes = {dim};
        if (pattern.length != ValuePattern::per_direction)
          sizes.insert(
            {1, pattern.length == ValuePattern::tensor ? dim * dim : 1});
        if (pattern.length == ValuePattern::any || sizes.count(size) > 0)
          return;
        if (pattern.kind != ValuePattern::formula)
          throw InputError(
            "",
            quote(text) + " has " + std::to_string(size) +
              (size == 1 ? " number" : " numbers") + ", but Dimension is " +
              std::to_string(dim) +
              ". Give one number per direction, separated by commas." +
              (size > dim ? decimal_comma_advice(text) : ""));
        std::vector<std::string> allowed;
        allowed.reserve(sizes.size());
        for (const std::size_t one : sizes)
          allowed.push_back(std::to_string(one));
        throw InputError("",
                         "The number of entries is " + std::to_string(size) +
                           ". In " + std::to_string(dim) + "D, give " +
                           join(allowed, " or ") + ", separated by ';'.");
      }

      void check_file(std::vector<std::filesystem::path> &files) const
      {
        Case::Source *const source = member_of<Case::Source>(parameter);
        std::filesystem::path *const path =
          source != nullptr ? std::get_if<std::filesystem::path>(source) :
                              member_of<std::filesystem::path>(parameter);
        const bool takes_image = parameter.section.word == "Interface";
        if (path == nullptr && !takes_image &&
            std::holds_alternative<Image>(*source))
          throw InputError(
            "",
            "An image goes into Interface/File, and its values into Labels.");
        if (path == nullptr || path->empty())
          return;
        if (std::error_code error;
            takes_image && std::filesystem::is_directory(*path, error))
          {
            *path = std::filesystem::canonical(*path); // A folder of slices.
            return;
          }
        check_readable(*path);
        // Only the folder is resolved: a link's own name tells the format.
        *path = std::filesystem::canonical(
                  std::filesystem::absolute(*path).parent_path()) /
                path->filename();
        files.push_back(*path);
      }

      const Parameter    &parameter;
      const ValuePattern &pattern;
      const Definitions  &definitions;
      const unsigned int  dim;
      const std::string   typed;
    };
  } // namespace

  void for_each_parameter(
    Case                                                              &target,
    const std::function<void(const Parameter &, const Definitions &)> &work)
  {
    std::vector<Parameter> all = parameters_of(target);
    Assert(all[0].name == "Dimension" && all[1].name == "Definitions",
           dealii::ExcInternalError());
    std::swap(all[0], all[1]);

    Definitions names(3);
    for (std::size_t k = 0; k < all.size(); ++k)
      {
        with_key(all[k].key(), [&] { work(all[k], names); });
        if (k < 2)
          names =
            with_key(all[0].key(), [&] { return definitions_of(target); });
      }
  }

  Case evaluated(Case given, const std::map<std::string, std::string> &typed)
  {
    std::map<std::string, std::string> keys;
    for_each_parameter(
      given, [&](const Parameter &parameter, const Definitions &definitions) {
        check_names(parameter.section);
        if (const auto [other, is_new] =
              keys.emplace(lower_case(parameter.key()), parameter.key());
            !is_new)
          throw InputError("",
                           "There is " + other->second +
                             " already, and letter case does not count in "
                             "names. Give each its own name.");
        const auto text = typed.find(parameter.key());
        ValueCheck(parameter,
                   definitions,
                   given.dimension,
                   text != typed.end() ? text->second : text_of(parameter))
          .run(given.origin.files);
      });
    return given;
  }

  std::vector<std::string> idle_warnings(Case given)
  {
    std::vector<Parameter> all = parameters_of(given);

    // A steady problem reads an initial value only to start the iteration for
    // its laws of u.
    const Definitions definitions = definitions_of(given);
    bool              has_start   = given.time.end.number() > 0;
    for (const auto &contact : contacts_of(given))
      has_start = has_start || !contact.data->flux.empty();
    for (const Parameter &parameter : all)
      if (parameter.pattern.kind == ValuePattern::formula)
        EachExpression{[&](const Expression &value) {
          has_start =
            has_start || (!value.empty() &&
                          Formula::of(value, definitions).state() != no_state);
        }}.visit(parameter.member);

    std::vector<std::string> warnings;
    for (Parameter &parameter : all)
      if (parameter.idle_if(!has_start && parameter.name == "Initial value",
                            "Time/End is not set");
          !parameter.idle_reason.empty() && !is_default(parameter))
        warnings.push_back(parameter.key() + " has no effect, because " +
                           parameter.idle_reason + ".");
    return warnings;
  }
} // namespace Interflux::internal
