#include <interflux/internal/base/typed_text.h>
#include <interflux/problem/expression.h>

#include <charconv>
#include <limits>

namespace Interflux
{
  std::string Expression::text_of(const double number)
  {
    return internal::exact_text(number);
  }

  double Expression::number() const
  {
    const char *const end    = formula.data() + formula.size();
    double            value  = 0;
    const auto [last, error] = std::from_chars(formula.data(), end, value);
    return !function && error == std::errc() && last == end ?
             value :
             std::numeric_limits<double>::quiet_NaN();
  }

  std::vector<double> Expressions::numbers() const
  {
    std::vector<double> values;
    for (const Expression &entry : *this)
      values.push_back(entry.number());
    return values;
  }
} // namespace Interflux
