#ifndef interflux_internal_application_parameters_h
#define interflux_internal_application_parameters_h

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
  /**
   * The values of all keys, in a dealii::ParameterHandler, and the place where
   * each was set. Keys are spelled like `Domain/Cells`.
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

  private:
    void        take(const std::vector<Assignment> &list);
    void        store(const std::string &key);
    std::string normalized(const Assignment &assignment);
    std::string as_typed(const std::string &key) const;

    std::unique_ptr<dealii::ParameterHandler> handler;
    std::map<std::string, Assignment>         assignments;
    std::set<std::string>                     chosen;
    Definitions                               names;
    std::vector<std::filesystem::path>        files;
    std::vector<std::string>                  warning_list;
  };
} // namespace Interflux::internal

#endif
