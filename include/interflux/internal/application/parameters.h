#ifndef interflux_internal_application_parameters_h
#define interflux_internal_application_parameters_h

#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/parameter_file.h>
#include <interflux/internal/problem/formula.h>
#include <interflux/problem/exceptions.h>

#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

namespace dealii
{
  class ParameterHandler;
}

namespace Interflux::internal
{
  /// Declare the keys outside any subsection.
  void declare_top_level(Declarer &declare);

  /// A subsection Material, Contact or Surface.
  struct NamedSection
  {
    std::string              word; ///< Such as `Material`.
    std::vector<std::string> names;
    std::string title; ///< How its keys start, such as `Contact copper, glue`.
    std::string place; ///< Where it first appears.
  };

  /**
   * The values of all keys, and the place where each was set. Keys are spelled
   * like `Domain/Cells` or `Material copper/Region`.
   *
   * A dealii::ParameterHandler holds the declarations and parses the values.
   * This front hands it each line in the one spelling that it accepts, after
   * the letter case, the encoding and numbers such as `1/3` have been forgiven.
   */
  class Parameters
  {
  public:
    /// All keys at their defaults.
    Parameters();
    ~Parameters();

    /**
     * Take the values of @p file and then those of @p overrides, and check each
     * against its pattern. Call it once.
     *
     * @throws InputError, for explain().
     */
    void read(const ParameterFile           &file,
              const std::vector<Assignment> &overrides = {});

    /// Record a value that the program chose, so that the run can be repeated.
    void set(const std::string &key, const std::string &value);

    /// Like set(), if the value is `automatic`. It still counts as the default.
    void choose(const std::string &key, const std::string &value);

    /// The normalized value. The name of an input file is absolute.
    std::string get(const std::string &key) const;
    /// The value of a key that takes one number.
    double number(const std::string &key) const;
    /// The value of a key that takes one whole number.
    unsigned int count(const std::string &key) const;
    /// The value of a key that takes one number, or one per direction.
    std::vector<double> per_direction(const std::string &key) const;
    /// The value of a key that takes a point; empty if it is not set.
    std::vector<double> point(const std::string &key) const;
    /// Whether the selection in @p key includes @p choice.
    bool selects(const std::string &key, const std::string &choice) const;

    /// Returns `reader(get(key))`, and gives any InputError the @p key.
    template <typename Reader>
    auto parse(const std::string &key, const Reader &reader) const
    {
      try
        {
          return reader(get(key));
        }
      catch (const InputError &error)
        {
          throw InputError(key, error.what());
        }
    }

    /// Whether the user set @p key, even if to its default.
    bool is_given(const std::string &key) const;
    /// Whether @p key has its default value.
    bool is_default(const std::string &key) const;

    /// The subsections with this @p word, in the order in which they first
    /// appear.
    std::vector<NamedSection> sections(const std::string &word) const;

    /// All keys of this run, in the order of the template.
    std::vector<std::string> keys() const;

    /// The names that formulas may use.
    const Definitions &definitions() const;
    /// All files that the run reads; the main parameter file comes first.
    const std::vector<std::filesystem::path> &input_files() const;

    /// Add a warning unless @p key has its default: it has no effect.
    void warn_if_set(const std::string &key, const std::string &reason);
    /// About keys that are set twice or have no effect.
    const std::vector<std::string> &warnings() const;

    /// The message for @p error: file, line, key and cause.
    std::string explain(const InputError &error) const;

    /// A @p warning that starts with a key or a subsection and a colon, with
    /// the file and line before it.
    std::string locate(const std::string &warning) const;

  private:
    /// Declare the subsection of an @p assignment if it is new, and return its
    /// title.
    std::string open_section(const Assignment &assignment);
    void        declare(const Declaration &entry, const std::string &section);
    /// The handler's name for the subsection of @p key, which holds nothing
    /// that the user typed.
    std::string handler_section(const std::string &key) const;
    std::string place_of(const std::string &key) const;
    void        take(const std::vector<Assignment> &list);
    void        store(const std::string &key);
    std::string normalized(const Assignment &assignment);
    std::string as_typed(const std::string &key) const;

    std::unique_ptr<dealii::ParameterHandler> handler;
    std::map<std::string, Assignment>         assignments;
    std::vector<NamedSection>                 named_sections;
    std::set<std::string>                     chosen;
    Definitions                               names;
    std::vector<std::filesystem::path>        files;
    std::vector<std::string>                  warning_list;
  };

  /// The value of one key, for Declaration::fill.
  struct Value
  {
    std::string text() const
    {
      return parameters.get(key);
    }

    const Parameters &parameters;
    std::string       key;
  };
} // namespace Interflux::internal

#endif
