#ifndef interflux_problem_exceptions_h
#define interflux_problem_exceptions_h

#include <stdexcept>
#include <string>
#include <utility>

namespace Interflux
{
  /**
   * The problem or the settings are wrong. The library's collective functions
   * throw it on all ranks at once, with the same text.
   */
  class InputError : public std::runtime_error
  {
  public:
    /// @p cause says what is wrong and what to do about it.
    InputError(std::string key, const std::string &cause)
      : std::runtime_error(cause)
      , parameter(std::move(key))
    {}

    /// The parameter at fault, such as `Inside/Conductivity`. May be empty.
    const std::string &key() const
    {
      return parameter;
    }

  private:
    std::string parameter;
  };

  /**
   * The input was sound but the computation failed. Thrown on all ranks.
   */
  class ComputationError : public std::runtime_error
  {
  public:
    using std::runtime_error::runtime_error;
  };
} // namespace Interflux

#endif
