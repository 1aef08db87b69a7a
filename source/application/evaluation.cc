#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/derivatives.h>
#include <interflux/internal/application/evaluation.h>
#include <interflux/internal/application/origin.h>
#include <interflux/internal/application/parameter_listing.h>
#include <interflux/internal/application/text_file.h>
#include <interflux/internal/application/value_text.h>
#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/output/ranks.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/studies/setup/case_queries.h>

#include <deal.II/base/mpi.h>

#include <boost/container_hash/hash.hpp>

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

    /// Combine the samples or the triangles of a @p source in memory into a
    /// @p hash.
    void add_to_hash(const Case::Source &source, std::size_t &hash)
    {
      if (const auto *surface = std::get_if<Triangles>(&source))
        {
          boost::hash_combine(hash, surface->vertices);
          boost::hash_combine(hash, surface->faces);
        }
      const auto *image = std::get_if<Image>(&source);
      if (image == nullptr)
        return;
      boost::hash_combine(hash, image->extent);
      const std::ptrdiff_t width = image->bits / 8;
      const auto [nx, ny, nz]    = image->extent;
      const auto [sx, sy, sz]    = image->strides;
      std::string row(nx * width, '\0');
      for (std::ptrdiff_t z = 0; std::size_t(z) < nz; ++z)
        for (std::ptrdiff_t y = 0; std::size_t(y) < ny; ++y)
          {
            const char *first = static_cast<const char *>(image->data) +
                                width * (y * sy + z * sz);
            for (std::ptrdiff_t x = 0; std::size_t(x) < nx; ++x)
              std::copy_n(
                first + width * x * sx, width, row.begin() + width * x);
            boost::hash_combine(hash, std::hash<std::string>()(row));
          }
    }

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
    std::set<std::string> varied;
    for (const std::string &name : given.analysis.derivatives)
      if (constant_to_vary(name, given); !varied.insert(name).second)
        throw InputError("Analysis/Derivatives",
                         "Give " + quote(name) + " once.");
    std::set<std::string> swept;
    for (const auto &[name, values] : given.analysis.sweep)
      with_key("Analysis/Sweep", [&, &name = name, &values = values] {
        definition_of(name, given);
        if (values.empty() || !swept.insert(name).second)
          throw InputError(
            "", "Give " + quote(name) + " once, with one value or more.");
      });
    return given;
  }

  Case agreed_case(const Case &given, MPI_Comm communicator)
  {
    if (!dealii::Utilities::MPI::job_supports_mpi())
      throw InputError(
        "",
        "Interflux needs MPI. Create a "
        "dealii::Utilities::MPI::MPI_InitFinalize at the start of main().");
    Case plain = given;
    collectively(communicator, [&] {
      plain.origin = current_origin(given);
      plain        = evaluated(plain);
    });

    // Ranks with different problems would wait for each other for ever.
    namespace MPI = dealii::Utilities::MPI;
    if (n_ranks_in(communicator) == 1)
      return plain;
    std::size_t hash = std::hash<std::string>()(list_values(plain));
    for (const Parameter &parameter : parameters_of(plain))
      if (const auto *source = std::get_if<Case::Source *>(&parameter.member))
        add_to_hash(**source, hash);
    const auto digest = static_cast<unsigned int>(hash);
    if (MPI::min(digest, communicator) != MPI::max(digest, communicator))
      throw InputError("",
                       "The ranks read different parameters. Give all the "
                       "same case and arrays, or a regular "
                       "file that all of them see under the same path.");
    return plain;
  }

  bool has_functions(Case given)
  {
    bool is_found = false;
    for (const Parameter &parameter : parameters_of(given))
      EachExpression{[&](const Expression &value) {
        is_found = is_found || value.function;
      }}.visit(parameter.member);
    return is_found;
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
